"""Maps of shallow slides: slabs of a few sizes and elongations, centred on every cell, on the soil's base."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, ClassVar

import numpy as np

from slipmap.arrays import Floats
from slipmap.grid import Grid
from slipmap.hazards import slabs
from slipmap.hazards.slab_forces import DEPTH_SHARES, cell_forces
from slipmap.hazards.slabs import Balance, Slab, slab_of
from slipmap.hazards.storm import soaking_of
from slipmap.io.config.schema import Config
from slipmap.io.write.geotiff import RasterKind, RasterPart
from slipmap.screening.ground.soaking import Storm
from slipmap.screening.maps.infinite_slope import GREATEST
from slipmap.screening.tiles.study import MapWindow, Study

FOS = RasterKind("Least factor of safety of the slabs of soil over the cell", overviews="least")
FAILING = RasterKind("Share of the slabs over the cell that have F below 1", overviews="greatest")
STORM = RasterKind("Least factor of safety of the slabs during the storm", overviews="least")
CRITICAL = RasterKind("Least horizontal acceleration at which a slab has F = 1", "g", overviews="least")

#: The default slabs have these areas, m²; or, where that is more, those of these many cells.
_AREAS, _CELLS = (100.0, 300.0, 1000.0), (1.0, 3.0, 10.0)
#: The work grows with a slab's cells: by default it has at most the first number, and never more than the second.
_MOST_DEFAULT_CELLS, _MOST_CELLS = 1000.0, 20_000.0
#: Forces are linear in the seismic coefficient, so their change under this one gives the critical one.
_TRIAL_KH = 0.1


def slab_areas(config: Config, grid: Grid) -> tuple[float, ...]:
    """Return the areas of the slabs in plan, m²."""
    cell = grid.cell_size**2
    if config.shallow is not None and config.shallow.areas:
        if max(config.shallow.areas) > _MOST_CELLS * cell:
            raise config.refuse(
                "shallow.areas",
                f"a slab may cover {_MOST_CELLS:,.0f} cells at most. Give smaller ones, or a larger terrain.cell_size.",
            )
        return config.shallow.areas
    shrinking = min(1.0, _MOST_DEFAULT_CELLS * cell / max(_AREAS))
    return tuple(
        float(f"{max(area * shrinking, cells * cell):.2g}")
        for area, cells in zip(_AREAS, _CELLS, strict=True)
    )


def factor_of_safety(found: Balance) -> Floats:
    """Return the F of some slabs. On level ground it stops at GREATEST."""
    return found.resisting / np.maximum(found.driving, found.resisting / GREATEST + 1e-30)


class _SlabWindow:
    """The slabs that can cover a window of the map, with all the ground that they take in."""

    def __init__(self, study: "ShallowStudy", where: MapWindow) -> None:
        spacing = where.model.grid.spacing
        self.round = [slab_of(area, 1.0, *spacing) for area in study.areas]
        self.elongated = [
            [slab_of(area, each, *spacing) for each in study.elongations] for area in study.areas
        ]
        reach = max(slab.reach for shapes in (self.round, *self.elongated) for slab in shapes)
        self.outer = where.window.padded(2 * reach + 1)
        self.profiles = where.model.profiles_in(self.outer, where.files)
        self.forces = partial(cell_forces, shape=self.outer.shape, spacing=spacing)
        has_soil = (self.profiles.soil_depth > 0).reshape(self.outer.shape)
        near = np.zeros(self.outer.shape, bool)
        near[where.window.padded(reach).within(self.outer)] = True
        self.centres = np.flatnonzero(has_soil & near)
        self._inner = where.window.within(self.outer)
        self._mapped = has_soil[self._inner] & ~where.unwanted

    def balances(self, forces: Floats) -> Iterator[tuple[Slab, Balance]]:
        """Yield each shape of slab with the forces on it at every centre."""
        for round_slab, shapes in zip(self.round, self.elongated, strict=True):
            round_forces = slabs.balance(forces, self.centres, round_slab)
            for slab in shapes:
                own = slab is round_slab
                yield (
                    slab,
                    round_forces
                    if own
                    else slabs.balance(forces, self.centres, slab, round_forces.direction),
                )

    def painted(self, values: Iterator[tuple[Slab, Balance, Floats]]) -> tuple[Floats, Floats]:
        """Return each cell's least value over the slabs that cover it, and the share of those that are below 1."""
        least = np.full(self.outer.shape, np.inf)
        counts = np.zeros((least.size, 2), np.int64)
        for slab, found, value in values:
            slabs.paint(
                value, self.outer.columns, self.centres, slab, found.direction, least.reshape(-1), counts
            )
        covering, below = counts.T.reshape(2, *least.shape)
        share = below / np.maximum(covering, 1)
        return np.where(self._mapped, least[self._inner], np.nan), np.where(
            self._mapped, share[self._inner], np.nan
        )

    def fos(self, forces: Floats) -> tuple[Floats, Floats]:
        """Return each cell's least F, and the share of its slabs that fail."""
        return self.painted((slab, found, factor_of_safety(found)) for slab, found in self.balances(forces))

    def critical_acceleration(self) -> Floats:
        """Return the least acceleration, in g, that brings a slab over each cell to F = 1."""
        still, shaken = (
            self.balances(self.forces(replace(self.profiles, kh=np.full_like(self.profiles.kh, kh))))
            for kh in (0.0, _TRIAL_KH)
        )

        def critical(before: Balance, after: Balance) -> Floats:
            reserve = before.resisting - before.driving
            loss = reserve - (after.resisting - after.driving)
            return np.maximum(_TRIAL_KH * reserve / np.maximum(loss, 1e-30), 0.0)

        pairs = zip(still, shaken, strict=True)
        return self.painted((slab, before, critical(before, after)) for (slab, before), (_, after) in pairs)[
            0
        ]


@dataclass(frozen=True)
class ShallowStudy(Study):
    """Maps the slabs under the config as it stands, through its storm, and under shaking."""

    areas: tuple[float, ...]
    elongations: tuple[float, ...]
    storm: Storm | None
    shaken: bool
    name: ClassVar[str] = "shallow"

    def raster_names(self) -> list[str]:
        names = ["shallow_fos", "shallow_failing_share"]
        if self.storm is not None:
            names += [*map(_storm_name, self.storm.chosen), "rain_shallow_fos_min"]
        return [*names, "shallow_critical_acceleration"] if self.shaken else names

    def rasters(self, where: MapWindow) -> Iterator[RasterPart]:
        window = _SlabWindow(self, where)
        fos, failing = window.fos(window.forces(window.profiles))
        yield "shallow_fos", FOS, fos
        yield "shallow_failing_share", FAILING, failing
        if self.storm is not None:
            model = where.model
            cells = model.strata.rain_cells(model.reading(window.outer, where.files))
            soaking = soaking_of(model, self.storm, window.profiles, cells)
            rises = np.fmax(
                soaking.rises(np.nan_to_num(np.outer(window.profiles.soil_depth, DEPTH_SHARES))), 0.0
            )
            for time, hours in enumerate(self.storm.times):
                now = window.fos(window.forces(window.profiles, rises=rises[..., time].T))[0]
                fos = np.minimum(fos, now)
                if hours in self.storm.chosen:
                    kind = replace(FOS, description=f"{FOS.description}, {hours:g} h into the storm")
                    yield _storm_name(hours), kind, now
            yield "rain_shallow_fos_min", STORM, fos
        if self.shaken:
            yield "shallow_critical_acceleration", CRITICAL, window.critical_acceleration()

    def describe(self) -> dict[str, Any]:
        maps = {_storm_name(hours): hours for hours in self.storm.chosen} if self.storm else {}
        return {"areas": list(self.areas), "elongations": list(self.elongations), "maps": maps}


def _storm_name(hours: float) -> str:
    return f"rain_shallow_fos_{hours:.10g}h"
