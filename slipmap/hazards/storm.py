"""A config's storm over a ground model: as it soaks into some profiles, or held at one time."""

import numpy as np

from slipmap.io.config.schema import load_config
from slipmap.screening.columns.ground_fields import DEEP
from slipmap.screening.ground.model import GroundModel, ModelLike
from slipmap.screening.ground.profiles import Profiles
from slipmap.screening.ground.soaking import RainCells, Soaking, Storm


def soaking_of(model: GroundModel, storm: Storm, profiles: Profiles, cells: RainCells) -> Soaking:
    """Return a storm over the points of some profiles."""
    on_base = model.config.rain is not None and model.config.rain.impermeable_base
    bottoms = np.minimum(profiles.ground - profiles.bottoms, DEEP)
    return Soaking(
        storm, cells, bottoms, profiles.water_depth, profiles.water_gradient, profiles.water_weight, on_base
    )


def during_storm(source: ModelLike, hours: float) -> GroundModel:
    """Return a model whose pore pressure is that of so many hours into its config's storm.

    Parameters
    ----------
    source : GroundModel, path or mapping
        The ground with its [rain], or its config.
    hours : float
        From the start of the rain.

    Returns
    -------
    GroundModel
        For any method, on single surfaces, sections or a map.

    Examples
    --------
    >>> soil = {"cohesion": 5, "friction": 32, "unit_weight": 19, "conductivity": 1e-5, "diffusivity": 1e-4}
    >>> storm = {"water": {"depth": 2}, "rain": {"periods": [[12, 10]]}}
    >>> model = slipmap.GroundModel.from_arrays(np.zeros((4, 5)), 10, **soil, **storm)
    >>> slipmap.during_storm(model, 6).profiles(25, 20).pore_pressure(-2.0).round(1)  # kPa
    array([1.])
    """
    config = source.config if isinstance(source, GroundModel) else load_config(source)
    if config.rain is None or not config.rain.has_storm:
        raise config.refuse(
            "rain", "there is no storm to take a time from. Add [rain], with 'periods' or a 'table'."
        )
    rain = dict(config.rain) | {"hours": hours, "times": (), "thresholds": ()}
    return GroundModel(config.replaced(dict(config) | {"rain": rain, "scenarios": {}, "uncertainty": None}))
