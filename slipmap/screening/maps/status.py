"""Why a cell has no value."""

import math
from typing import Any

import numpy as np

from slipmap.arrays import Array, Bools
from slipmap.grid import Window
from slipmap.io.sources import OpenFiles
from slipmap.screening.ground.model import GroundModel
from slipmap.screening.ground.window import any_within, gradient_of
from slipmap.screening.search.plan import Plan
from slipmap.screening.search.seeds import TYPICAL_LENGTH
from slipmap.solvers import reasons

#: The name and meaning of each code of status.tif, in the order of the codes.
STATUS = {
    "mapped": "has a value",
    "no_data": "the DEM or another input has no data here",
    "too_flat": "the ground is flatter than search.min_slope, and no slide from steeper ground reaches it",
    "near_edge": "too near missing data or the DEM's edge for a slide to cover it and stay on valid data",
    "no_solution": "no surface within the size limits covers it and has an admissible solution",
    "outside_area": "outside terrain.area",
    "no_soil": "the top layer is absent, and only shallow slides were mapped",
}
MAPPED, NO_DATA, TOO_FLAT, NEAR_EDGE, NO_SOLUTION, OUTSIDE_AREA, NO_SOIL = range(len(STATUS))
#: The reasons for which a surface is refused before it is solved.
_NOT_CUT = ("no_mass", "off_data", "overhang", "too_small", "too_large", "unresolved")


def is_unwanted(codes: Array) -> Bools:
    """Return which cells are not to be mapped."""
    return (codes == NO_DATA) | (codes == OUTSIDE_AREA)


def unmapped_status(model: GroundModel, plan: Plan, window: Window, files: OpenFiles) -> tuple[Array, Bools]:
    """Return the code that each cell of a window gets if no surface covers it, and which lie near an edge."""
    grid = model.grid
    radius = min(math.ceil(0.5 * TYPICAL_LENGTH * plan.volume[0] ** (1 / 3) / grid.cell_size), 128)
    cells = model.read(window.padded(radius), files)
    inner = window.within(window.padded(radius))
    flat = np.hypot(*gradient_of(cells[0], grid))[inner] <= math.tan(math.radians(plan.search.min_slope))
    near_edge = any_within(np.isnan(cells[0]), radius)
    causes = [np.isnan(cells[0][inner]), cells[-1][inner] == 0, flat, near_edge]
    return np.select(causes, [NO_DATA, OUTSIDE_AREA, TOO_FLAT, NEAR_EDGE], NO_SOLUTION).astype(
        np.uint8
    ), near_edge


def why_empty(plan: Plan, summary: dict[str, Any]) -> str:
    """Return why a run mapped no cell, from what its search refused, and what to change."""
    if summary["cells"]["no_soil"]:
        return "the top layer is absent everywhere"
    refused = {name: count for name, count in summary["rejections"].items() if count}
    unsolved = {name: count for name, count in refused.items() if name not in _NOT_CUT}
    slides = "slide of {:g} to {:g} m³".format(*plan.volume)
    limits = [f"search.{key}" for key in ("area", "depth") if getattr(plan.search, key)]
    slides += f" within {' and '.join(limits)}" if limits else ""
    if not summary["surfaces_evaluated"]:
        return f"the ground is too flat for a {slides}, with slopes under search.min_slope = {plan.search.min_slope:g}°"
    if summary["surfaces_evaluated"] > sum(refused.values()):
        return f"every {slides} that was found lies outside the cells to map, or failed its check on finer columns"
    if unsolved:
        return f"no {slides} has a solution, mostly because {reasons.REASONS[max(unsolved, key=unsolved.__getitem__)]}"
    return f"no {slides} fits on the valid data. Give smaller sizes, or a DEM that reaches further"
