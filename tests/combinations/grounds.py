"""One small slope, and each model and load as a change to it."""

from copy import deepcopy
from typing import NamedTuple

import numpy as np

import slipmap
from slipmap.physics import traits
from tests.terrains import CORNER, UTM, cap

CELL, SIZE, SLOPE = 3.0, 18, 33.0
MIDDLE = CORNER[0] + CELL * SIZE / 2, CORNER[1] - CELL * SIZE / 2
#: It falls to the west, and has an elevation of zero in its middle.
DEM = np.tile((np.arange(SIZE) - (SIZE - 1) / 2) * CELL * np.tan(np.radians(SLOPE)), (SIZE, 1))
SPHERE = cap(SLOPE, 18.0, 4.0, center=MIDDLE)

_SOIL = {"cohesion": 8.0, "friction": 32.0, "unit_weight": 19.0, "conductivity": 1e-5, "diffusivity": 1e-4}
_PLAIN = {
    "terrain": {"dem": DEM, "cell_size": CELL, "origin": CORNER, "crs": UTM},
    "materials": {"soil": _SOIL, "rock": _SOIL | {"cohesion": 12.0}},
    "layers": [{"material": "soil", "thickness": 3.0}, {"material": "rock"}],
    "search": {"volume": [300, 1000], "effort": "low", "shape": "sphere"},
}
PORES = {"residual_water_content": 0.05, "saturated_water_content": 0.2}
TABLE = {"depth": 2.5, "seepage": "parallel"}


def merged(*changes):
    """Return the plain config with some tables merged into it, key by key. A key that is None is left out."""

    def merge(into, change):
        for key, value in change.items():
            if isinstance(value, dict):
                merge(into.setdefault(key, {}), value)
            elif value is None:
                into.pop(key, None)
            else:
                into[key] = value
        return into

    config = deepcopy(_PLAIN)
    for change in changes:
        merge(config, change)
    return config


def everywhere(**properties):
    return {"materials": {"soil": properties, "rock": properties}}


def _rock(gsi):
    return everywhere(cohesion=None, friction=None, ucs=1500.0, gsi=gsi, mi=8.0)


def _storm(intensity, **rain):
    curves = everywhere(gardner_alpha=1.0, **PORES) if rain else {}
    return curves | {"water": TABLE, "rain": {"periods": [[24, intensity]], "times": [0, 24], **rain}}


class Ground(NamedTuple):
    """A model or a load, as a safer and a less safe change to the plain config."""

    safer: dict
    worse: dict


_JOINT = {"dip": 30, "dip_direction": 270, "cohesion": 2, "friction": 25, "north": "grid", "tolerance": 10}
_OF_MODELS = {
    traits.HOEK_BROWN: Ground(_rock(28.0), _rock(15.0)),
    traits.JOINTS: Ground({}, everywhere(joints=[_JOINT])),
    traits.ROOTS: Ground(everywhere(root_cohesion=12.0, root_depth=2.0), {}),
    traits.SUCTION: Ground(
        everywhere(vg_alpha=0.02, vg_n=1.8) | {"water": {"depth": 6.0, "suction": True}},
        {"water": {"depth": 6.0}},
    ),
    traits.RAIN: Ground(_storm(0.5), _storm(20.0)),
    traits.UNSATURATED_RAIN: Ground(_storm(0.5, unsaturated=True), _storm(34.0, unsaturated=True)),
}
#: A new model needs its example above. It then meets every analysis and every identity.
GROUNDS = {model.name: _OF_MODELS[model] for model in traits.MODELS} | {
    "water table": Ground({}, {"water": {"depth": 1.0, "seepage": "parallel"}}),
    "recharge": Ground({}, {"water": {"recharge": 25.0}}),
    "ru": Ground({}, {"water": {"ru": 0.2}}),
    "earthquake": Ground({}, {"seismic": {"kh": 0.12}}),
    "surcharge": Ground({}, {"surcharge": {"load": 40.0}}),
}


def example(name):
    """Return the change that has a model or load in it."""
    safer, worse = GROUNDS[name]
    return safer if name in ("roots", "suction") else worse


def steady(*changes):
    """Return a model for an analysis of one moment: a storm is held at its end."""
    config = merged(*changes)
    return slipmap.during_storm(config, 24) if "rain" in config else slipmap.GroundModel.from_config(config)
