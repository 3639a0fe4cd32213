"""Combinations of settings for which an earlier release wrote wrong numbers. docs/upgrading.md tells of each."""

from collections.abc import Callable
from itertools import pairwise
from pathlib import Path
from typing import Any, NamedTuple

from slipmap.errors import warn

#: A config as a summary holds it.
Stored = dict[str, Any]


class Fault(NamedTuple):
    releases: tuple[str, ...]
    applies: Callable[[Stored], Any]
    effect: str


def _get(config: Stored, path: str) -> Any:
    table, key = path.split(".")
    return config.get(table, {}).get(key)


def _drawn(config: Stored, *keys: str) -> bool:
    given = config.get("uncertainty", {})
    return any(key in each for key in keys for each in (given, *given.get("materials", {}).values()))


def _given(config: Stored, key: str) -> bool:
    return any(key in material for material in config["materials"].values())


def _weaker_beneath(config: Stored) -> bool:
    """Return whether a layer is plainly weaker than the one above it."""
    materials = [config["materials"].get(layer.get("material"), {}) for layer in config.get("layers", ())]
    strengths = [(each.get("cohesion"), each.get("friction")) for each in materials]
    return any(
        below != above and below[0] <= above[0] and below[1] <= above[1]
        for above, below in pairwise(strengths)
        if all(isinstance(value, int | float) for value in (*above, *below))
    )


def _table_moves(config: Stored) -> bool:
    follows_soil = {"recharge", "saturated_fraction"} & config.get("water", {}).keys()
    return _drawn(config, "water_level") or bool(follows_soil and _drawn(config, "thickness", "conductivity"))


_BOTH = ("0.1.0", "0.2.0")
_FAULTS = (
    Fault(
        ("0.1.0",),
        lambda config: "rain" in config,
        "its rain maps err on the unsafe side: rain soaked into slopes far too slowly",
    ),
    Fault(
        _BOTH,
        lambda config: _get(config, "rain.unsaturated") and _get(config, "rain.background"),
        "its rain maps err on the unsafe side: the background flux drained water that the storm had stored",
    ),
    Fault(
        _BOTH,
        lambda config: _drawn(config, "thickness") and len(config.get("layers", ())) > 2,
        "its probabilities can be too low: a drawn thickness did not move the layers beneath",
    ),
    Fault(
        _BOTH,
        lambda config: _drawn(config, "thickness", "conductivity") and _get(config, "water.recharge"),
        "the probabilities of its large slides can be wrong: their draws took the wrong upslope area",
    ),
    Fault(
        _BOTH,
        lambda config: _drawn(config, "cohesion") and _given(config, "root_cohesion"),
        "its probabilities can be too low: the roots' cohesion was never drawn",
    ),
    Fault(
        _BOTH,
        lambda config: (
            _get(config, "rain.unsaturated") and _get(config, "uncertainty.storm") and _table_moves(config)
        ),
        "its rain_probability is too low: the storm did not follow a drawn water table",
    ),
    Fault(
        _BOTH,
        lambda config: (
            "rain" in config
            and not (_get(config, "water.seepage") or _get(config, "water.recharge"))
            and any(not {"rain", "water"} & each.keys() for each in config.get("scenarios", {}).values())
        ),
        "its scenarios' differences are wrong: they lost the base case's seepage along the slope",
    ),
    Fault(
        _BOTH,
        _weaker_beneath,
        "its infinite slope and shallow maps can be too high: they left out the weaker layer under a boundary",
    ),
    Fault(
        _BOTH,
        lambda config: _get(config, "report.optimize") and _get(config, "search.only_surface"),
        "its freed surface left out any loads under [surface]",
    ),
    Fault(
        _BOTH,
        lambda config: "upper_bound" in (_get(config, "search.methods") or ()) and _given(config, "ucs"),
        "its upper bound can lie far above the true F in Hoek-Brown rock",
    ),
)


def warn_of_faults(folder: Path, summary: dict[str, Any]) -> None:
    """Warn of each known fault that the release which wrote a run had with its config, or with a scenario's."""
    release, config = summary["versions"]["slipmap"], summary["config"]
    scenarios = config.get("scenarios", {}).values()
    cases = [config, *(config | each | {"materials": config["materials"]} for each in scenarios)]
    for fault in _FAULTS:
        if release in fault.releases and any(map(fault.applies, cases)):
            warn(f"{folder}, by slipmap {release}: {fault.effect}. Run the job again.")
