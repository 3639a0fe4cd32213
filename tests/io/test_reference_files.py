"""Real files from other projects."""

import csv

import numpy as np
import pytest

import slipmap
from slipmap.errors import InputError
from tests.io.projects import model_of, planes

pytestmark = pytest.mark.usefixtures("quiet")


@pytest.mark.parametrize(
    ("name", "terrain", "share", "low", "high"),
    [
        ("hugo_site_filled.asc", {}, 0.515, 1660, 1711),
        ("west_bijou_gully.asc", {}, 0.28, 1680, 1726),
        ("srtmgl3_degrees_noprj.asc", {"crs": "EPSG:4326"}, 0.97, 2186, 3345),
        ("rmnp-dem.tif", {}, 0.97, 2281, 4261),
        ("topo.nc", {}, 1.0, 2383, 3582),
        ("topo.nc", {"subdataset": "mask"}, 1.0, 0, 1),
        ("N10W110.hgt.zip", {}, 0.98, 0, 9),
    ],
)
def test_awkward_dems(name, terrain, share, low, high, reference_data):
    cells = planes(model_of(reference_data / "formats" / name, terrain))[0]
    assert np.isfinite(cells).mean() == pytest.approx(share, abs=0.03)
    assert low <= np.nanmin(cells) < np.nanmax(cells) <= high


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("srtmgl3_degrees_noprj.asc", "suggests degrees"),
        ("nodata_nan.asc", "too small or empty"),
        ("starting_with_nan.asc", "too small or empty"),
        ("grassascii.txt", "too small or empty"),
    ],
)
def test_dems_that_cannot_run(name, message, reference_data):
    with pytest.raises(InputError, match=message):
        slipmap.check(model_of(reference_data / "formats" / name))


@pytest.mark.parametrize("example", "ABCDEFGHIJKLMOR")
def test_each_example_gives_scoops3d_s_value_on_its_critical_sphere(example, reference_data):
    folder = reference_data / "scoops3d"
    with (folder / "results.csv").open() as file:
        row = next(row for row in csv.DictReader(file) if row["case"].startswith(f"{example}_"))
    center = tuple(float(row[f"center_{axis}"]) for axis in "xyz")
    sphere = slipmap.Ellipsoid(center, (float(row["radius"]),) * 3, float(row["azimuth"]))
    found = slipmap.analyze_surface(folder / f"{row['case']}.scp", sphere).to_dict()
    assert found["fos"]["bishop"] == pytest.approx(float(row["bishop"]), rel=0.01)
