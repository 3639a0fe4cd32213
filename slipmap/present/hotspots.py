"""Group the cells below a chosen F into ranked zones.

Each governing surface hands its cells to the lowest surface that governs within its own footprint. Followed
to their ends, these steps part the low ground into basins, one around each locally worst slide.
"""

from collections import defaultdict
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import rasterio
import shapely
from rasterio.features import shapes

from slipmap.arrays import Array, Floats
from slipmap.errors import InputError
from slipmap.io.geopackage import LayerWriter
from slipmap.io.geotiff import read_window, write_windows
from slipmap.io.spreadsheet import write_csv
from slipmap.screening import catalogue
from slipmap.screening.results import Run

FILE, LAYER = "hotspots.gpkg", "hotspots"
_BATCH = 50_000
#: Where a footprint is probed: its middle, and a ring at this share of its radius.
_PROBES = np.append(0.0, 0.75 * np.exp(2j * np.pi * np.arange(8) / 8))


@dataclass(frozen=True)
class Hotspots:
    """Zones in order of rising F: one array per field, and their outlines as shapely geometries."""

    below: float
    fields: dict[str, Array]
    outlines: Array
    crs: str | None

    def __len__(self) -> int:
        return len(self.outlines)

    def write(self, path: Path) -> None:
        """Write a GeoPackage, and a CSV file of the same name."""
        writer = LayerWriter(path, LAYER, self.crs, "MultiPolygon")
        writer.add(shapely.to_wkb(self.outlines), self.fields)
        writer.flush()
        write_csv(path.with_suffix(".csv"), self.fields)


def _attributes(run: Run, names: list[str], **selection: Any) -> dict[str, Array]:
    from pyogrio import raw

    path = run.folder / catalogue.FILE
    meta, _, _, columns = raw.read(
        path, layer=catalogue.LAYER, columns=names, read_geometry=False, **selection
    )
    return dict(zip(meta["fields"], columns, strict=True))


def _basins(run: Run, below: float) -> tuple[Array, Array]:
    """Return, by surface id, the id of the worst surface of its basin (0 if it is not below the limit), and its F."""
    count = run.summary["governing_surfaces"]
    fos, parent = np.full(count + 1, np.inf, np.float32), np.zeros(count + 1, np.int32)
    for first in range(0, count, _BATCH):
        names = ["id", "fos", "area", "through_x", "through_y"]
        where = f"fid BETWEEN {first + 1} AND {first + _BATCH} AND fos < {float(below)!r}"
        low = _attributes(run, names, where=where)
        probes = (low["through_x"] + 1j * low["through_y"])[:, None]
        probes = probes + np.sqrt(low["area"] / np.pi)[:, None] / run.grid.unit * _PROBES
        there, owners = (run.sample(probes.real, probes.imag, name) for name in ("fos", "surface_id"))
        best = np.arange(len(there)), np.nan_to_num(there, nan=np.inf).argmin(axis=1)
        fos[low["id"]], parent[low["id"]] = (
            low["fos"],
            np.where(there[best] < low["fos"], owners[best], low["id"]),
        )
    while not np.array_equal(parent, further := parent[parent]):
        parent = further
    return parent, fos


def _outlines(run: Run, rank_of: Array, count: int) -> tuple[Array, Floats]:
    """Return each zone's outline and its number of cells."""
    pieces, cells = defaultdict(list), np.zeros(count + 1)
    with rasterio.open(run.path("surface_id")) as dataset:
        for window in write_windows(run.grid):
            ranks = rank_of[read_window(dataset, window)]
            cells += np.bincount(ranks.ravel(), minlength=count + 1)
            # In whole cells, pieces from neighbouring windows meet exactly.
            for shape, rank in shapes(
                ranks, ranks > 0, transform=rasterio.Affine.translation(window.column, window.row)
            ):
                shell, *holes = shape["coordinates"]
                pieces[int(rank)].append(shapely.Polygon(shell, holes))
    joined = (shapely.get_parts(shapely.union_all(pieces[rank])) for rank in range(1, count + 1))
    outlines = np.array([shapely.multipolygons(parts) for parts in joined], object)
    return shapely.transform(
        outlines, lambda points: np.column_stack(run.grid.transform @ tuple(points.T))
    ), cells[1:]


def find_hotspots(run: Run, below: float = 1.25) -> Hotspots:
    """Return the zones in which F is below a limit, worst first.

    A zone's `fos`, `volume`, `depth`, `azimuth` and position are those of its worst surface; `area` is its own.
    """
    if not 0 < below < np.inf:
        raise InputError(f"below = {below}: give a positive factor of safety.")
    parent, fos = _basins(run, below)
    roots = np.unique(parent[parent > 0])
    roots = roots[np.argsort(fos[roots], kind="stable")]
    rank_of = np.zeros(parent.size, np.int32)
    rank_of[roots] = np.arange(1, roots.size + 1)
    outlines, cells = _outlines(run, rank_of[parent], roots.size)
    names = ["fos", "volume", "depth", "azimuth", "through_x", "through_y"]
    worst = _attributes(run, names, **({"fids": roots} if roots.size else {"where": "fid < 0"}))
    x, y = worst["through_x"].round(1), worst["through_y"].round(1)
    materials = np.array([None, *run.summary["materials"]], object)[
        np.nan_to_num(run.sample(x, y, "units")).astype(int)
    ]
    fields = {
        "rank": rank_of[roots],
        "fos": worst["fos"].round(4),
        "area": (cells * run.grid.cell_size**2).round(2),
        "volume": worst["volume"].round(1),
        "depth": worst["depth"].round(2),
        "azimuth": worst["azimuth"].round(1),
        "x": x,
        "y": y,
        "material": materials,
        "surface_id": roots,
    }
    return Hotspots(below, fields, outlines, run.grid.crs)
