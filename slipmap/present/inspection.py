"""Why a cell has its value."""

import math
import os
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from slipmap.physics import models
from slipmap.physics.traits import Trait
from slipmap.screening.maps.results import GoverningSurface, Run
from slipmap.screening.maps.status import STATUS
from slipmap.screening.single.analysis import analyze_surface, cut_columns
from slipmap.screening.single.surfaces import base_under
from slipmap.solvers import columns as col
from slipmap.solvers.method import METHOD_NAMES, Solution

_BASE_COLUMNS = 80


@dataclass(frozen=True)
class Inspection:
    """One cell of a run. Only `x`, `y`, `status` and `values` are set where it has no F.

    Attributes
    ----------
    status : str
        "mapped", or the name of the reason that the cell has no value.
    values : dict
        The cell's value in every raster that has one.
    solutions : dict
        The governing surface, solved afresh by each method.
    base : list of dict
        Each material on the surface: its share of the base's area, mean strength and mean pore pressure.
    """

    x: float
    y: float
    status: str
    values: dict[str, float]
    surface: GoverningSurface | None = None
    solutions: dict[str, Solution] = field(default_factory=dict)
    base: list[dict[str, Any]] = field(default_factory=list)

    def to_dict(self) -> dict[str, Any]:
        """Return what `slipmap inspect --json` prints."""
        attributes = self.surface.attributes if self.surface else {}
        return {
            "x": self.x,
            "y": self.y,
            "status": self.status,
            "reason": STATUS[self.status],
            "values": {
                name: value if math.isfinite(value) else str(value) for name, value in self.values.items()
            },
            "surface": {key: None if value != value else value for key, value in attributes.items()} or None,
            "fos": {name: solution.fos for name, solution in self.solutions.items()},
            "reasons": {
                name: solution.reason for name, solution in self.solutions.items() if solution.fos is None
            },
            "base": self.base,
        }


def _base_materials(run: Run, surface: GoverningSurface) -> list[dict[str, Any]]:
    table = cut_columns(run.model, surface.ellipsoid, _BASE_COLUMNS).table
    model = run.model
    cells = table[:, table[col.AREA] > 0]
    x, y = surface.ellipsoid.frame_to_map(cells[col.X], cells[col.Y], run.grid.unit)
    profiles = model.profiles(x, y)
    area = cells[col.AREA] * np.sqrt(1 + cells[col.SLOPE_X] ** 2 + cells[col.SLOPE_Y] ** 2)
    z = np.fmin(base_under(model, surface.ellipsoid, x, y, profiles), profiles.ground)
    at = profiles.layer_at(z), np.arange(z.size)
    materials = np.where(~(z < profiles.ground), -1, model.units_at(x, y)[at])
    found = []
    cohesion, tan_phi = profiles.strength_parameters(z, at[0])
    if models.have_trait(profiles.parameters, Trait.STRESS_DEPENDENT, Trait.DIRECTIONAL):
        cohesion, tan_phi = (
            cells[col.COHESION],
            cells[col.TAN_PHI],
        )  # They depend on each base's stress and dip.
    values = {
        "cohesion": cohesion,
        "friction": np.degrees(np.arctan(tan_phi)),
        "pore_pressure": profiles.pore_pressure(z),
        **({"suction": profiles.suction(z)} if model.config.water.suction else {}),
    }
    for material in np.unique(materials[materials >= 0]):
        here = materials == material
        means = {name: float(np.average(each[here], weights=area[here])) for name, each in values.items()}
        found.append(
            {
                "material": run.summary["materials"][material],
                "share": float(area[here].sum() / area[materials >= 0].sum()),
                **means,
            }
        )
    return sorted(found, key=lambda row: -row["share"])


def inspect(
    run: Run | str | os.PathLike[str], x: float, y: float, methods: Iterable[str] | None = None
) -> Inspection:
    """Explain the cell at a point.

    Parameters
    ----------
    run : Run or path
        A finished run, or its folder.
    x, y : float
        Map coordinates, or longitude and latitude.
    methods : names, optional
        By which to solve its governing surface again; by default, all.

    Returns
    -------
    Inspection

    Examples
    --------
    >>> cell = slipmap.inspect(run, *run.summary["min_fos_at"], methods=["bishop"])
    >>> cell.status, cell.base[0]["material"]
    ('mapped', 'soil')
    """
    run = run if isinstance(run, Run) else Run(run)
    x, y = run.locate(x, y)
    names = sorted(
        name[:-4] for name in run.summary["files"] if name.endswith(".tif") and (run.folder / name).exists()
    )
    values = {name: value for name in names if not math.isnan(value := run.value_at(x, y, name))}
    status = list(STATUS)[int(values["status"])]
    if status != "mapped" or run.main_map != "fos":
        return Inspection(x, y, status, values)
    surface = run.surface_at(x, y)
    solutions = analyze_surface(run.model, surface.ellipsoid, methods or METHOD_NAMES).solutions
    return Inspection(x, y, status, values, surface, solutions, _base_materials(run, surface))
