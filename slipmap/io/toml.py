"""Read a TOML file and check it against a schema, with errors that name the file, the key and the mend."""

import re
import tomllib
import typing
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any, TypeVar

from pydantic import BaseModel, ConfigDict, ValidationError

from slipmap.errors import InputError, suggestion
from slipmap.io.text import read_text


class Table(BaseModel):
    """A TOML table: unknown keys, NaN and infinity are errors."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False, defer_build=True)


Schema = TypeVar("Schema", bound=BaseModel)


#: A comment, or a string of any of TOML's four kinds; or a no-break space outside them.
_TOKEN = re.compile(r'''#.*|"""[\s\S]*?"""|\'\'\'[\s\S]*?\'\'\'|'[^'\n]*'|"(?:[^"\\\n]|\\.)*"?|\xa0''')
_ESCAPE = re.compile(r'\\([\\"]|u[0-9A-Fa-f]{4}|U[0-9A-Fa-f]{8})')


def _with_literal_paths(token: re.Match[str]) -> str:
    """Keep the backslashes of a Windows path, which TOML would refuse or read as tabs and line ends."""
    text = token[0]
    if not text.startswith('"') or text.startswith('"""'):
        return " " if text == "\xa0" else text
    rest = _ESCAPE.sub("", text)
    is_prose = " " in text and not re.search(r'\\[^nt]|^"[A-Za-z]:|\.\w+"$', rest)
    return text.replace("\\", "\\\\") if "\\" in rest and not is_prose else text


def at_most_one(table: Table, *keys: str) -> int:
    """Return how many of the keys are given, refusing more than one."""
    given = [key for key in keys if getattr(table, key) is not None]
    if len(given) > 1:
        raise ValueError(f"'{given[0]}' and '{given[1]}' exclude each other. Remove one.")
    return len(given)


def read_toml(path: Path) -> dict[str, Any]:
    """Return the content of a TOML file."""
    text = read_text(path, mend="If its names are misread, save it as UTF-8.")
    try:
        return tomllib.loads(_TOKEN.sub(_with_literal_paths, text))
    except RecursionError:
        raise InputError(f"{path}: this is not valid TOML: its brackets nest too deeply.") from None
    except ValueError as error:
        place = re.search(r"at line (\d+)", str(error))
        line = text.split("\n")[int(place[1]) - 1].strip()[:120] if place else ""
        raise InputError(f"{path}: this is not valid TOML: {error}.{_mend(line)}") from None


def _mend(line: str) -> str:
    for pattern, mend in (
        (r"[“”‘’]", 'Use straight quotes (").'),
        (r"=\s*-?\d+,\d", "Use a decimal point."),
        (r"=\s*-?\.\d", "Put a zero before the decimal point."),
        (r"=\s*[A-Za-z]", "Put text in quotes, and write true and false in lower case."),
        (r"=\s*[\d.]+\s*[^\d\s#.]", "Give the number without a unit."),
        (r".", ""),
    ):
        if re.search(pattern, line):
            return f" The line is: {line}  {mend}".rstrip()
    return ""


def validate(schema: type[Schema], data: Mapping[str, Any], path: Path | str) -> Schema:
    """Return `data` as a `schema`. `path` names the file in messages, and anchors relative paths."""
    folder = path.absolute().parent if isinstance(path, Path) else Path.cwd()
    try:
        return schema.model_validate(data, context={"folder": folder})
    except ValidationError as error:
        # A misspelt key also makes the right one missing; the misspelling is the cause.
        first = min(error.errors(), key=lambda problem: problem["type"] != "extra_forbidden")
        raise InputError(f"{path}: {_explain(schema, first)}") from None


def _explain(schema: type[BaseModel], problem: Any) -> str:
    location = [
        part for part in problem["loc"] if not str(part).startswith("<")
    ]  # "<...>" tags a union's branch
    key = "".join(f"[{part + 1}]" if isinstance(part, int) else f".{part}" for part in location).lstrip(".")
    if problem["type"] == "extra_forbidden":
        return f"unknown key '{key}'. {suggestion(str(location[-1]), _keys_at(schema, location[:-1]))}"
    if problem["type"] == "missing":
        return f"'{key}' is missing. Add it."
    if problem["type"] == "value_error":
        message = str(problem["ctx"]["error"])
        return f"{key}: {message}" if key else message
    wanted = problem["msg"].replace("Input should", "it should").split(" or instance of")[0]
    return f"{key} = {str(problem['input'])[:80]}: {wanted[0].lower()}{wanted[1:]}."


def _tables_in(annotation: Any) -> Iterator[type[BaseModel]]:
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        yield annotation
    for argument in typing.get_args(annotation):
        yield from _tables_in(argument)


def _keys_at(schema: type[BaseModel], location: list[Any]) -> list[str]:
    """Return the keys known at a place in the schema. List positions and users' own names are skipped."""
    tables = [schema]
    for part in location:
        fields = [table.model_fields[part] for table in tables if part in table.model_fields]
        tables = [inner for field in fields for inner in _tables_in(field.annotation)] or tables
    return list(dict.fromkeys(key for table in tables for key in table.model_fields))
