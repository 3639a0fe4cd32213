"""A slip surface as kernels see it: one record of named fields. Checkpoints store arrays of them.

Positions marked "frame" are metres from the centre, with x uphill and y across, as in the solvers.
"""

from collections.abc import Iterable
from typing import Any

import numpy as np

_FIELDS = [
    # The ellipsoid.
    ("center_x", "f8"),  # m east, local to a ground window
    ("center_y", "f8"),  # m north
    ("center_z", "f8"),
    ("along", "f8"),  # semi-axes, m
    ("across", "f8"),
    ("vertical", "f8"),
    ("uphill_x", "f8"),  # east and north parts of the unit vector against the sliding
    ("uphill_y", "f8"),
    ("tilt", "f8"),  # radians; positive lowers the downhill end
    ("straight", "f8"),  # half-length of a cylindrical middle part, m
    # What truncates it, and which of its masses is meant.
    ("floor_layer", "i8"),  # the layer whose bottom truncates the surface, or -1
    ("floor_z", "f8"),  # the elevation that truncates it, or -DEEP
    ("planes", "i8"),  # how many planes truncate it, up to two. With one, the second repeats the first
    ("first_height", "f8"),  # of the first plane above the centre, m
    ("first_slope_x", "f8"),  # frame; its gradient
    ("first_slope_y", "f8"),
    ("second_height", "f8"),
    ("second_slope_x", "f8"),
    ("second_slope_y", "f8"),
    ("anchor_x", "f8"),  # frame; the mass is the connected part nearest this point, or the largest if NaN
    ("anchor_y", "f8"),
    ("toe_x", "f8"),  # frame; where the surface may touch the floor of a gully
    ("toe_y", "f8"),
    # What its last evaluation found.
    ("score", "f8"),  # what the search lowers: F, unless a study searches by a measure of its own
    ("columns", "i8"),  # along each side of the mass when the score was checked; 0 for a trial
    ("x_min", "f8"),  # frame; a box around the mass
    ("x_max", "f8"),
    ("y_min", "f8"),
    ("y_max", "f8"),
    ("volume", "f8"),  # m³
    ("area", "f8"),  # in plan, m²
    ("depth", "f8"),  # greatest vertical depth, m
    ("weight_x", "f8"),  # frame; centre of gravity
    ("weight_y", "f8"),
    ("base_x", "f8"),  # frame; centroid of the part of the base that a layer or level leaves untouched
    ("base_y", "f8"),
    ("base_z", "f8"),
    ("free_area", "f8"),  # plan area of that part, m²
    ("plane_share", "f8"),  # of the plan area, on its planes
    ("cut_off", "f8"),  # greatest depth by which the ellipsoid passes below its floor, m; 0 if whole
    ("cut_off_x", "f8"),  # frame; where it does so
    ("cut_off_y", "f8"),
    # The shares by which its score exceeds that on the columns of a trial, and on those that confirm one.
    ("trial_bias", "f8"),
    ("confirming_bias", "f8"),
    ("is_new", "?"),  # whether the search that holds it found it, and was not given it
]
#: The fields that place its planes.
PLANE_FIELDS = [name for name, _ in _FIELDS if name.startswith(("first_", "second_"))]
DTYPE = np.dtype((np.record, _FIELDS), align=True)

#: One record, and a `numpy.recarray` of them. Both give their fields as attributes.
Surface = Any
Surfaces = Any


def blank_surfaces(count: int) -> Surfaces:
    """Return so many records, with every field zero."""
    return np.zeros(count, DTYPE).view(np.recarray)


def blank_surface() -> Surface:
    """Return one record, with every field zero."""
    return blank_surfaces(1)[0]


def as_surfaces(records: Iterable[Surface]) -> Surfaces:
    """Return copies of some records as one array."""
    return np.array(list(records), DTYPE).view(np.recarray)


def joined(*arrays: Surfaces) -> Surfaces:
    """Return arrays of records end to end."""
    return np.concatenate(arrays, dtype=DTYPE).view(np.recarray)
