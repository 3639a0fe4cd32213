"""Random draws of the ground's properties, as factors on their means, and of the water level."""

import math
import zlib
from dataclasses import dataclass
from typing import Any

import numpy as np

from slipmap.arrays import Floats
from slipmap.elementwise import greater, lesser, positive
from slipmap.errors import warn
from slipmap.io.config.hazard_config import DRAWN_KEYS, Distribution
from slipmap.io.config.schema import Config
from slipmap.jit import formula

#: The least factor of the properties that cannot be zero.
_LEAST_FACTORS = {"unit_weight": 0.05, "ucs": 0.01, "conductivity": 0.01, "thickness": 0.05}
#: The normal scores of two unlucky grounds: one short of cohesion, which fails shallow, and one short of friction.
UNLUCKY = {"cohesion": (-2.0, 0.5), "friction": (0.0, -2.0), "unit_weight": (0.0, 0.5), "ucs": (-2.0, -1.0)}
UNLUCKY_WATER = 1.5


@formula
def moved_water(depth: Any, factor: float, rise: float) -> Any:
    """Return the depth of a drawn water table. It rises no higher than the ground, or than it stood before."""
    above_ground = lesser(depth, 0.0)
    return greater(above_ground + positive(depth) * factor - rise, above_ground)


def _standardised(distribution: str, scores: Any) -> Any:
    """Return normal or uniform values of mean 0 and variance 1, from normal scores."""
    from scipy.special import erf

    return math.sqrt(3) * erf(scores / math.sqrt(2)) if distribution == "uniform" else scores


def deviation(given: Distribution, spread: Any) -> Any:
    """Return the standard deviation that an `sd` or a `half_range` stands for."""
    return spread if given.half_range is None else spread / math.sqrt(3)


@dataclass(frozen=True)
class Scatter:
    """How one property of one material scatters. Its numbers may be arrays, which vary from place to place.

    Attributes
    ----------
    cov : float or array
        The standard deviation over the mean.
    angle : float or array
        The mean friction angle, if that is what scatters, so that the factor is on its tangent; else zero.
    """

    key: str
    distribution: str
    cov: Any
    angle: Any = 0.0

    def factors(self, scores: Any) -> Any:
        """Return the drawn values over the mean."""
        if self.distribution == "lognormal":
            sigma = np.sqrt(np.log1p(self.cov**2)).astype(scores.dtype)
            found = np.exp(sigma * scores - sigma**2 / 2)
        else:
            found = 1 + self.cov * _standardised(self.distribution, scores)
        found = np.maximum(found, _LEAST_FACTORS.get(self.key, 0.0))
        if not np.any(self.angle):
            return found
        angle = np.radians(np.maximum(self.angle, 1e-3)).astype(scores.dtype)
        return np.tan(np.minimum(angle * found, math.radians(89.0))) / np.tan(angle)


def scatter_of(key: str, given: Distribution, spread: Any, mean: Any) -> Scatter:
    """Return a scatter, given the number or the cells of its spread and of its mean. A cov needs no mean."""
    cov = spread if given.cov is not None else deviation(given, spread) * (mean > 0) / np.maximum(mean, 1e-30)
    # A cov of friction that varies in plan, or that has only joints to act on, is that of tan φ.
    on_angle = key == "friction" and (given.cov is None or isinstance(mean, float))
    return Scatter(key, given.distribution, cov, mean if on_angle else 0.0)


def drawn_keys(config: Config, name: str) -> dict[str, Distribution]:
    """Return the scatter of each property that a material has, refusing one that cannot be drawn."""
    assert config.uncertainty is not None
    material = config.materials[name]
    is_soil = len(config.strata) > 1 and name in config.materials_of(config.strata[0])
    found = {}
    for key in DRAWN_KEYS:
        given, mean = config.uncertainty.setting(name, key), getattr(material, key)
        of_joints = key in ("cohesion", "friction") and material.joints
        has_it = mean is not None or of_joints or (key == "cohesion" and material.root_cohesion is not None)
        if given is None or not (is_soil if key == "thickness" else has_it):
            continue
        if (
            given.cov is None
            and key != "thickness"
            and (mean is None or key in material.points or np.all(mean == 0))
        ):
            raise config.refuse(
                f"uncertainty.materials.{name}.{key}",
                "its mean is zero or not given, so give its scatter as 'cov'.",
            )
        found[key] = given
    return found


def check_scatter(config: Config) -> bool:
    """Return whether any material's properties vary, and warn of rock whose strength is left out."""
    assert config.uncertainty is not None
    spreads = []
    for name, material in config.used_materials.items():
        own = drawn_keys(config, name)
        spreads += [each.spread[1] for each in own.values()]
        asked = any(config.uncertainty.setting(name, key) for key in ("cohesion", "friction"))
        if asked and material.ucs is not None and "ucs" not in own:
            warn(
                f"{config.origin}: uncertainty: the Hoek-Brown strength of '{name}' stays fixed. Give 'ucs' a scatter."
            )
    return any(not isinstance(each, float) or each > 0 for each in spreads)


def material_scores(seed: int, name: str, count: int) -> dict[str, Floats]:
    """Return independent normal scores of each property. Every material has streams of its own."""
    streams = (np.random.default_rng([seed, part, zlib.crc32(name.encode())]) for part in (1, 2))
    scores = np.hstack([stream.normal(size=(count, 3)) for stream in streams])
    return dict(zip(DRAWN_KEYS, scores.T, strict=True))


def water_draws(config: Config, scores: Floats) -> Floats:
    """Return, for each normal score, a factor on the water table's depth and then its rise in m."""
    given = config.uncertainty and config.uncertainty.water_level
    ones, zeros = np.ones_like(scores), np.zeros_like(scores)
    if not given:
        return np.column_stack([ones, zeros])
    if given.cov is None and given.distribution != "lognormal":
        return np.column_stack(
            [ones, deviation(given, given.spread[1]) * _standardised(given.distribution, scores)]
        )
    if given.cov is None and not (isinstance(config.water.depth, float) and config.water.depth > 0):
        raise config.refuse(
            "uncertainty.water_level", "its depth is zero, a raster or not given, so give 'cov'."
        )
    scatter = scatter_of("water_level", given, given.spread[1], config.water.depth)
    return np.column_stack([scatter.factors(-scores), zeros])
