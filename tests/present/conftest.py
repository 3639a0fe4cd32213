import geopandas
import numpy as np
import pytest
import shapely

import slipmap
from tests.terrains import AWKWARD_NAME, CORNER, SOIL, hills, write_project


@pytest.fixture(scope="module")
def presented(tmp_path_factory):
    """A run with awkward names, made in one folder and then moved with its inputs to another."""
    parent, (west, north) = tmp_path_factory.mktemp("presented"), CORNER
    tables = {
        "materials": {AWKWARD_NAME: SOIL | {"cohesion": 8.0}, "=rock": SOIL | {"cohesion": 90.0}},
        "layers": [{"material": AWKWARD_NAME, "thickness": 7.0}, {"material": "=rock"}],
        "water": {"depth": 2.0},
        "seismic": {"pga": 0.3},
        "scenarios": {"dry": {"water": {}}},
        "report": {"hotspot_fos": 1.6, "areas": "districts.gpkg", "field": "name"},
    }
    config = write_project(
        parent / "first", np.maximum(hills(64), 475.0), search={"shape": "ellipsoid"}, **tables
    )
    boxes = [shapely.box(west, north - 640, west + width, north) for width in (300, 640)]
    geopandas.GeoDataFrame({"name": ["=west()", AWKWARD_NAME]}, geometry=boxes, crs=32717).to_file(
        parent / "first" / "districts.gpkg"
    )
    slipmap.run(config, parent / "first" / "out")
    return slipmap.open_run((parent / "first").rename(parent / "río São & co") / "out")
