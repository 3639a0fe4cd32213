"""Read a TOML file and check it against a schema, with errors that name the file, the key and the mend."""

import tomllib
import typing
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any, TypeVar

from pydantic import BaseModel, ConfigDict, ValidationError

from slipmap.errors import InputError, suggestion


class Table(BaseModel):
    """A TOML table: unknown keys, NaN and infinity are errors."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False, defer_build=True)


Schema = TypeVar("Schema", bound=BaseModel)


def read_toml(path: Path) -> dict[str, Any]:
    """Return the content of a TOML file."""
    try:
        return tomllib.loads(path.read_text(encoding="utf-8-sig"))
    except OSError as error:
        raise InputError(f"{path}: cannot read this file ({error.strerror}). Check the path.") from None
    except (tomllib.TOMLDecodeError, UnicodeDecodeError) as error:
        raise InputError(f"{path}: this is not valid TOML: {error}.") from None


def validate(schema: type[Schema], data: Mapping[str, Any], path: Path | str) -> Schema:
    """Return `data` as an instance of `schema`. `path` names the file in messages, and anchors relative paths."""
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
