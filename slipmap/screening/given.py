"""Map one given surface in place of a search, as `search.only_surface` asks."""

import numpy as np

from slipmap.screening import record
from slipmap.screening.analysis import analyze_surface
from slipmap.screening.cutting import locate
from slipmap.screening.findings import Findings, SurfaceSet
from slipmap.screening.mass import cover_mass
from slipmap.screening.model import GroundModel
from slipmap.screening.outline import trace
from slipmap.screening.surfaces import Ellipsoid, configured_surface
from slipmap.solvers import reasons
from slipmap.solvers.method import get_method


def given_findings(model: GroundModel) -> Findings:
    """Return the config's [surface] as the findings of a block."""
    surface = configured_surface(model.config)
    if (
        not isinstance(surface, Ellipsoid)
        or surface.cylinder_length
        or isinstance(surface.floor, int | float)
    ):
        message = "only an ellipsoid, whole or truncated at a layer, can be mapped. Use `slipmap surface` for this one."
        raise model.config.refuse("search.only_surface", message)
    result, cutter = analyze_surface(model), locate(model, surface)
    row = cutter.measured()
    footprints = trace(cutter.ground, cutter.sheet, cover_mass, row[None])
    found = {}
    for method, solution in result.solutions.items():
        row[record.FOS], row[record.COLUMNS] = solution.fos or 0.0, get_method(method).surface_columns
        solved = np.arange(int(solution.fos is not None))
        counts = np.bincount([reasons.NAMES.index(solution.reason)], minlength=reasons.COUNT)
        found[method] = SurfaceSet(row[None][solved], footprints.take(solved), counts, np.zeros(2, np.int64))
        found[method].extras = {
            f"fos_{name}": np.array([fos], float)[solved] for name, fos in result.fos.items()
        }
        found[method].move(cutter.grid, model.grid)
    return found
