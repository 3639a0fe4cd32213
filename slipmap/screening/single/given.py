"""Map one given surface in place of a search, as `search.only_surface` asks."""

import numpy as np

from slipmap.screening.columns.surface_record import as_surfaces
from slipmap.screening.ground.model import GroundModel
from slipmap.screening.search.block_result import BlockResult, SurfaceSet
from slipmap.screening.search.tracing import trace
from slipmap.screening.single.analysis import analyze_surface
from slipmap.screening.single.cutting import locate
from slipmap.screening.single.surfaces import Ellipsoid, configured_surface
from slipmap.solvers import reasons
from slipmap.solvers.method import get_method


def given_result(model: GroundModel) -> BlockResult:
    """Return the config's [surface] as the result of a block."""
    surface = configured_surface(model)
    if (
        not isinstance(surface, Ellipsoid)
        or surface.cylinder_length
        or (surface.planes and not model.config.jointed)
        or isinstance(surface.floor, int | float)
    ):
        message = "only an ellipsoid, whole or cut off at a layer or on joints, can be mapped. Use `slipmap surface`."
        raise model.config.refuse("search.only_surface", message)
    result = analyze_surface(model)
    cutter = locate(model, surface)
    record = cutter.measured()
    footprints = trace(cutter.ground, cutter.centres, as_surfaces([record]))
    every_fos = {f"fos_{name}": np.array([fos], float) for name, fos in result.fos.items()}
    found = {}
    for method, solution in result.solutions.items():
        record.score = every_fos[f"fos_{method}"][0]
        record.columns = get_method(method).surface_columns
        counts = np.bincount([reasons.NAMES.index(solution.reason)], minlength=reasons.COUNT)
        surfaces = SurfaceSet(as_surfaces([record]), footprints, {"counts": counts}, every_fos)
        found[method] = surfaces.moved(cutter.grid, model.grid)
    return found
