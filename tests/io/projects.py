"""Small input files, and what a model reads from them."""

import numpy as np
import rasterio
from affine import Affine

import slipmap
from slipmap.io.sources import OpenFiles
from tests.terrains import CORNER, SOIL, UTM

PLACE = Affine(10, 0, CORNER[0], 0, -10, CORNER[1])


def write(path, cells, place=PLACE, crs=UTM, driver="GTiff", attributes=None, **profile):
    bands = cells if cells.ndim == 3 else cells[None]
    shape = dict(zip(("count", "height", "width"), bands.shape, strict=True))
    with rasterio.open(
        path, "w", driver=driver, transform=place, crs=crs, dtype=bands.dtype, **shape, **profile
    ) as dataset:
        for name, value in (attributes or {}).items():
            setattr(dataset, name, value)
        dataset.write(bands)
    return path


def ascii_grid(cells, cell=10.0, south_west=None):
    west, south = south_west or (CORNER[0], CORNER[1] - cell * len(cells))
    header = f"ncols {cells.shape[1]}\nnrows {len(cells)}\nxllcorner {west}\nyllcorner {south}\n"
    rows = "\n".join(" ".join(map(repr, row)) for row in cells.tolist())
    return f"{header}cellsize {cell}\nNODATA_value -9999\n{rows}\n"


def model_of(dem, terrain=None, **tables):
    tables = {"terrain": {"dem": dem, **(terrain or {})}, "materials": {"soil": SOIL}} | tables
    return slipmap.GroundModel.from_config(tables)


def planes(model):
    with OpenFiles() as files:
        return model.read(model.grid.window, files)


def embankment(size=40):
    """Return a slope of 1 in 2 that falls 10 m to the west, for 1 m cells."""
    return np.tile(np.clip(25 + (np.arange(size) - 10) / 2, 25, 35), (size, 1))


def scoops_project(folder, length=1.0, **changes):
    """Write a Scoops3D project on `embankment`, in units of `length` metres. Keywords replace records."""
    (folder / "input").mkdir(parents=True, exist_ok=True)
    (folder / "input/dem.asc").write_text(ascii_grid(embankment() / length, 1 / length, (0.0, 0.0)))
    records = {
        "title": "title\nA small slope",
        "units": "lengthunits ceeunits gammaunits\nm kPa kN/m^3",
        "water": "water\nno",
        "materials": "nmat\n1\nlnum cee phi gamt\n1 8 25 19",
        "eq": "eq\n0",
        "method": "method\nB",
        "search": "srch\nsingle\nxcen ycen zcen rad angle\n"
        + " ".join(str(value / length) for value in (16, 20, 42, 18))
        + " 180",
        "dem": "DEM file\ninput/dem.asc",
        "output": "output directory\nout/",
    } | changes
    path = folder / "case.scp"
    path.write_text("\n".join(filter(None, records.values())) + "\n")
    return path


def point_file(header, points_under, size=40):
    """Return the text of a 3D file with the lines `points_under(i)` under each cell of column i."""
    lines = [
        f"{i} {j} {' '.join(map(str, point))}"
        for j in range(1, size + 1)
        for i in range(1, size + 1)
        for point in points_under(i)
    ]
    return "\n".join(["# made for a test", header, *lines]) + "\n"
