"""Options and wording that several commands share."""

from pathlib import Path
from typing import Any

import click

#: What these suffixes name is a config; anything else given to `run` is taken for a DEM.
CONFIG_SUFFIXES = (".toml", ".scp")

method = click.option(
    "--method",
    "methods",
    multiple=True,
    metavar="NAME",
    help="ordinary, bishop, janbu_simplified, janbu, spencer or upper_bound. Repeatable; replaces the config's.",
)
workers = click.option(
    "--workers", type=int, metavar="N", help="Threads on this machine. [default: all cores]"
)
as_json = click.option("--json", "as_json", is_flag=True, help="Print JSON.")


def is_config(source: str) -> bool:
    return Path(source).suffix.lower() in CONFIG_SUFFIXES


def print_json(content: Any) -> None:
    import json

    click.echo(json.dumps(content, indent=2, allow_nan=False))
