"""Compile the kernels of a search, and join them by address."""

import threading
from typing import Any

import numpy as np

from slipmap.jit import by_address
from slipmap.precompile import compiling_meanwhile, is_missing
from slipmap.screening.columns.covered_cells import cover_at_ground, cover_beneath
from slipmap.screening.columns.lattice import Lattice
from slipmap.screening.columns.loads import fill_loads
from slipmap.screening.columns.mass import cover_mass, cut_mass
from slipmap.screening.columns.model_loads import models_kernel
from slipmap.screening.columns.surface_record import blank_surface
from slipmap.screening.search.best_map import BestMap
from slipmap.screening.search.evaluation import Steps, TrialContext
from slipmap.screening.search.foothold import find_footholds
from slipmap.screening.search.sweeps import Schedule, SearchState, run_sweeps
from slipmap.screening.search.tracing import tracing_call
from slipmap.screening.search.trials import NO_TARGET, Kernels, try_surface

_LINKED: dict[tuple[Any, ...], tuple[Steps, Kernels]] = {}
_COMPILING = threading.Lock()


def _calls(solver: Any, adjust: Any, context: TrialContext) -> list[tuple[Any, ...]]:
    """Return each of the `Steps` as a kernel followed by arguments of the types that it will get."""
    ground, centres, work = context.ground, context.cells, context.work
    surface = blank_surface()
    lattice = Lattice(x=0.0, y=0.0, dx=1.0, dy=1.0, size=1)
    return [
        (cover_mass, centres, surface, 1.0),
        (cut_mass, ground, centres, 1, work, surface, 1, 1.0),
        (fill_loads, ground, work, surface, lattice),
        (adjust, ground, work, lattice),
        (models_kernel(ground, sides=context.costly), ground, work, surface, lattice),
        (solver, np.zeros((1, 1, 1), work.table.dtype), work.frame),
        (cover_beneath if context.burial else cover_at_ground, centres, 1, centres, surface),
    ]


def _link(
    solver: Any,
    adjust: Any,
    checks: TrialContext,
    trials: TrialContext,
    best_map: BestMap,
    state: SearchState,
) -> tuple[Steps, Kernels]:
    """Compile, or load, each kernel. On a first run, about half of them are left to a second process."""
    checking, trying = (_calls(solver, adjust, context) for context in (checks, trials))
    first_run = is_missing(try_surface)
    with compiling_meanwhile([call for call in (*trying[2:], checking[2]) if is_missing(call[0])]):
        cover, cut = (by_address(*call) for call in trying[:2])
    rough = Steps(cover, cut, *(by_address(*call) for call in trying[2:]))
    later = [checking[1], *checking[3:], tracing_call(checks.ground, checks.cells)]
    with compiling_meanwhile(later if first_run else []):
        kernels = Kernels(by_address(try_surface, trials, rough, best_map, blank_surface(), NO_TARGET), rough)
        if first_run:
            arguments = trials, kernels, best_map, state, np.zeros(0, np.int64)
            by_address(run_sweeps, *arguments, Schedule(1, 1, 1.0, 1.0, 1.0))
            by_address(find_footholds, *arguments, 1.0)
    return Steps(*(by_address(*call) for call in checking)), kernels


def linked(
    solver: Any,
    adjust: Any,
    checks: TrialContext,
    trials: TrialContext,
    best_map: BestMap,
    state: SearchState,
) -> tuple[Steps, Kernels]:
    """Return the steps of a check and the kernels of a trial. Only the types of the last four arguments matter."""
    models = models_kernel(checks.ground, sides=checks.costly)
    key = solver, adjust, models, trials.work.table.dtype, checks.burial > 0
    with _COMPILING:
        if key not in _LINKED:
            _LINKED[key] = _link(solver, adjust, checks, trials, best_map, state)
        return _LINKED[key]
