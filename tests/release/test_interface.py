"""A program written against a release keeps working."""

import json
import pkgutil
from pathlib import Path

import pytest

from tests.release import interface

POSITIONAL = ("POSITIONAL_ONLY", "POSITIONAL_OR_KEYWORD")


@pytest.fixture(params=sorted(Path(__file__).parent.glob("interface_*.json")), ids=lambda path: path.stem)
def released(request):
    version = request.param.stem.removeprefix("interface_")
    return json.loads(request.param.read_text(encoding="utf-8")) | {"version": version}


def breaks(before, now):
    """Return how a call that suited the parameters `before` could fail, or mean something else, `now`."""
    faults = []
    for position, (name, kind, default) in enumerate(before):
        same = [each for each in now if each[0] == name]
        if not same:
            faults.append(f"{name} is gone")
        elif kind in POSITIONAL and now[position][:2] != [name, kind]:
            faults.append(f"{name} has moved")
        elif default is not None and same[0][2] != default:
            faults.append(f"the default of {name} has changed")
    known = {name for name, _, _ in before}
    required = [name for name, kind, default in now if default is None and not kind.startswith("VAR_")]
    return faults + [f"{name} is new and required" for name in required if name not in known]


def test_the_comparison_notices_each_kind_of_break():
    a, b = ["a", "POSITIONAL_OR_KEYWORD", None], ["b", "POSITIONAL_OR_KEYWORD", "1"]
    assert breaks([a], [a, b]) == []
    assert breaks([a, b], [a]) == ["b is gone"]
    assert breaks([a, b], [b, a]) == ["a has moved", "b has moved"]
    assert breaks([b], [[*b[:2], "2"]]) == ["the default of b has changed"]
    assert breaks([], [a]) == ["a is new and required"]


def test_public_names_keep_their_signatures(released):
    now, faults = interface.public_names(), {}
    for path, before in released["names"].items():
        if path not in now:  # It may have moved, and be imported at its old place.
            now |= interface.describe_object(path, pkgutil.resolve_name(path))
        if before is not None and (found := breaks(before, now[path])):
            faults[path] = found
    # More elements only bring the same bounds closer.
    finer = ("bracket_hotspot", "bracket_slope", "stability_chart") if released["version"] == "0.1.0" else ()
    assert faults == {f"slipmap.{name}": ["the default of elements has changed"] for name in finer}


def test_commands_keep_their_flags(released):
    now = interface.flags()
    for command, before in released["flags"].items():
        for flag, (count, _) in before.items():
            assert now[command][flag][0] == count, f"{command} {flag}"
        required = {flag for flag, (_, needed) in now[command].items() if needed}
        assert required <= {flag for flag, (_, needed) in before.items() if needed}, command


def test_configs_keep_their_keys(released):
    before = {f"{table}.{key}" for table, keys in released["keys"].items() for key in keys}
    assert len(before) > 300
    assert before - interface.all_config_keys() == set()
