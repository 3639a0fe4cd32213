"""Describe everything that users' programs can depend on: names, signatures, flags and config keys.

At a release, record it for `test_interface.py`:

    python -m tests.release.interface > tests/release/interface_<version>.json
"""

import dataclasses
import inspect
import json
import typing
from importlib import import_module

import click
import pydantic

import slipmap
from slipmap.cli import main
from slipmap.sections.config import SectionConfig

SECTION_MODULES = ("analysis", "config", "cut", "extensions", "figure", "model", "results", "surfaces")
METHODS = ("ordinary", "bishop", "janbu_simplified", "janbu", "spencer", "upper_bound")
#: Helpers that only slipmap's own modules call, and that the manual never names. They are not recorded.
HELPERS = (
    "GroundModel.cached_chunks",
    "GroundModel.checked_within",
    "GroundModel.parameter_fields",
    "GroundModel.profiles_in",
    "GroundModel.rasters",
    "GroundModel.reading",
    "Run.surface_store",
    "sections.figure.plain_text",
    "sections.model.Loads",
    "sections.model.Properties",
    "sections.model.with_crossings",
)


def parameters(function):
    """Return [name, kind, default] for each parameter; the default is None where one is required."""
    return [
        [
            each.name,
            each.kind.name,
            None if each.default is each.empty else repr(each.default).split(" at 0x")[0],
        ]
        for each in inspect.signature(getattr(function, "py_func", function)).parameters.values()
    ]


def describe_object(path, value):
    """Return the parameters of a function, or of a class and its members. Plain attributes have None."""
    if not inspect.isclass(value):
        return {path: parameters(value) if callable(value) else None}
    if issubclass(value, Exception | pydantic.BaseModel):
        return {path: None}
    found = {path: parameters(value)}
    fields = [field.name for field in dataclasses.fields(value)] if dataclasses.is_dataclass(value) else []
    for name in [*fields, *dir(value)]:
        if not name.startswith("_"):
            member = getattr(value, name, None)
            is_method = inspect.isfunction(member) or inspect.ismethod(member)
            found[f"{path}.{name}"] = parameters(member) if is_method else None
    return found


def public_names():
    found = {}
    for module in (slipmap, import_module("slipmap.sections")):
        for name in module.__all__:
            found |= describe_object(f"{module.__name__}.{name}", getattr(module, name))
    for module in (import_module(f"slipmap.sections.{name}") for name in SECTION_MODULES):
        for name, value in vars(module).items():
            if not name.startswith("_") and getattr(value, "__module__", None) == module.__name__:
                found |= describe_object(f"{module.__name__}.{name}", value)
    for module in (import_module(f"slipmap.solvers.{name}") for name in METHODS):
        for name in {"METHOD", "factor", "solve", "local_fields"} & vars(module).keys():
            found |= describe_object(f"{module.__name__}.{name}", getattr(module, name))
    return found


def is_helper(path):
    return any(f"{path}.".startswith(f"slipmap.{helper}.") for helper in HELPERS)


def flags():
    """Return, for each command, how many values each flag takes and whether it is required."""
    context = click.Context(main)
    found = {}
    for name in main.list_commands(context):
        taken = main.get_command(context, name).params
        arguments = [each for each in taken if isinstance(each, click.Argument)]
        options = [each for each in taken if isinstance(each, click.Option)]
        found[name] = {f"argument {n}": [each.nargs, each.required] for n, each in enumerate(arguments, 1)}
        for option in options:
            count = 0 if option.is_flag else option.nargs
            found[name] |= {flag: [count, option.required] for flag in option.opts}
    return found


def config_keys(annotation, path=""):
    """Return every key under a schema as a dotted path, and each word that a key allows as `path=word`."""
    if typing.get_origin(annotation) is typing.Literal:
        return {f"{path}={word}" for word in typing.get_args(annotation)}
    found = set()
    if inspect.isclass(annotation) and issubclass(annotation, pydantic.BaseModel):
        for key, field in annotation.model_fields.items():
            found |= {f"{path}.{key}"} | config_keys(field.annotation, f"{path}.{key}")
    for inner in typing.get_args(annotation):
        found |= config_keys(inner, path)
    return found


def all_config_keys():
    model = slipmap.GroundModel.from_arrays([[0.0]], 1.0, cohesion=1, friction=30, unit_weight=19)
    return config_keys(type(model.config), "config") | config_keys(SectionConfig, "section")


if __name__ == "__main__":
    parts = {
        "names": {path: value for path, value in public_names().items() if not is_helper(path)},
        "flags": flags(),
        "keys": {table: [] for table in sorted(key.rpartition(".")[0] for key in all_config_keys())},
    }
    for key in sorted(all_config_keys()):
        table, _, name = key.rpartition(".")
        parts["keys"][table].append(name)
    tables = (
        f'"{title}": {{\n'
        + ",\n".join(f"{json.dumps(key)}: {json.dumps(value)}" for key, value in sorted(part.items()))
        + "\n}"
        for title, part in parts.items()
    )
    print("{\n" + ",\n".join(tables) + "\n}")
