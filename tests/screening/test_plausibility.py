"""Input that is possible but unlikely draws a pointed warning; clean input draws none."""

import json
import warnings

import geopandas
import numpy as np
import pytest
import shapely
from affine import Affine
from click.testing import CliRunner

import slipmap
from slipmap.cli import main
from slipmap.screening.tiles.cases import Cases
from tests.io.projects import model_of, write
from tests.terrains import CORNER, SOIL, UTM, hills, write_project, write_raster

ROCK = {"cohesion": 200.0, "friction": 40.0, "unit_weight": 24.0}


def job_of(model):
    return Cases.prepare(model, 2).base


def doubts_of(tmp_path, dem=None, cell=10.0, terrain=None, **tables):
    """Return the warnings of a job, which must be the very ones that it keeps."""
    path = write_raster(tmp_path / "dem.tif", hills() if dem is None else dem, cell)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        job = job_of(model_of(path, terrain, **tables))
    assert set(job.warnings) == {str(each.message) for each in caught}
    return job.warnings


def changed(where, value, size=48):
    dem = hills(size)
    dem[where] = value(dem[where]) if callable(value) else value
    return dem


def disc(radius):
    return np.hypot(*(np.indices((48, 48)) - 24)) < radius


@pytest.mark.parametrize(
    ("dem", "words"),
    [
        (changed(np.s_[:, :6], 0), "set nodata = 0"),
        (changed(~disc(20), -1), "set nodata = -1"),
        (changed(np.s_[5, 7], 9999), "set nodata = 9999"),
        (changed(np.s_[:, 256:], 0, size=300), "set nodata = 0"),
        (changed(np.s_[20, 30], lambda z: z + 45), "stands out from all its neighbours"),
        (changed(np.s_[20, 30], lambda z: z - 45), "x = 700305, y = 9559795"),
        (changed(disc(9), lambda z: z + 120), "Unless that is a real cliff"),
        (changed(np.s_[25:], lambda z: z + 15), "share a vertical datum"),
        (hills() * 100, "set z_unit"),
        (hills(relief=60) / 0.3048, "set z_unit"),
        (np.round(hills() / 5) * 5, "whole steps of 5 m"),
    ],
)
def test_a_fault_in_the_dem_is_named(tmp_path, dem, words):
    (doubt,) = doubts_of(tmp_path, dem)
    assert words in doubt


def test_the_advice_on_fill_and_terraces_works(tmp_path):
    assert doubts_of(tmp_path, changed(np.s_[:, :6], 0), terrain={"nodata": 0}) == ()
    terraced = np.round(hills(120) / 10).astype("int16")
    assert "cell_size = 6" in doubts_of(tmp_path, terraced, cell=1.0)[0]
    assert doubts_of(tmp_path, terraced, cell=1.0, terrain={"cell_size": 6}) == ()


def test_fill_is_found_under_a_reprojection(tmp_path):
    path = write(
        tmp_path / "dem.tif", changed(np.s_[:, :6], 0), Affine(1e-4, 0, 9, 0, -1e-4, 46), "EPSG:4326"
    )
    with pytest.warns(slipmap.SlipmapWarning) as caught:
        job_of(model_of(path))
    assert "set nodata = 0" in str(caught[-1].message)


@pytest.mark.parametrize(
    "dem",
    [
        np.maximum(hills() - np.median(hills()), 0.0),  # a coast, with the sea at exactly 0
        np.maximum(hills(), np.round(np.median(hills()))),  # a lake
        np.round(hills()).astype("int16"),  # whole metres are fine enough for 10 m cells
        np.tile(500 + 80 * np.tanh(np.arange(-24, 24) / 1.5), (48, 1)),  # an escarpment of 79°
    ],
)
def test_real_landforms_draw_no_warning(tmp_path, dem):
    assert doubts_of(tmp_path, dem) == ()


@pytest.mark.parametrize(
    "name",
    [
        "ecuador/dem.tif",
        "kvam/dem.asc",
        "olivares/dem.tif",
        "scoops3d/input/sthel_res30mDEM.asc",
        "scoops3d/input/emb20DEM.asc",
        "formats/carrizo.tif",
        "formats/west_bijou_gully.asc",
        "formats/rmnp-dem.tif",
        "formats/topo.nc",
    ],
)
def test_clean_real_dems_draw_no_doubt(reference_data, quiet, name):
    job = job_of(model_of(reference_data / name))
    assert [note for note in job.warnings if "terrain.dem" in note] == []


def layered(**top):
    return {
        "materials": {"soil": SOIL, "rock": ROCK},
        "layers": [{"material": "soil", **top}, {"material": "rock"}],
    }


@pytest.mark.parametrize(
    ("tables", "words"),
    [
        ({"water": {"table": 2.0}}, "give 'depth' in its place"),
        ({"water": {"depth": 480.0}}, "give 'table' in its place"),
        ({"water": {"table": 1600.0}}, "above all the ground"),
        (layered(bottom=3.0), "give 'thickness' in its place"),
        (layered(thickness=470.0), "give 'bottom' in its place"),
        (layered(bottom=1500.0), "absent on every cell"),
        ({"materials": {"soil": SOIL | {"friction": 1.0}}}, "tan φ"),
        ({"materials": {"soil": SOIL | {"friction": 1.19}}}, "tan φ"),
    ],
)
def test_a_value_of_the_wrong_kind_is_doubted(tmp_path, tables, words):
    (doubt,) = doubts_of(tmp_path, **tables)
    assert words in doubt


@pytest.mark.parametrize(
    "tables", [{"water": {"table": 380.0}}, {"water": {"depth": 60.0}}, layered(bottom=350.0)]
)
def test_deep_water_and_thick_layers_are_not_doubted(tmp_path, tables):
    assert doubts_of(tmp_path, **tables) == ()


def boxes(path, *corners, **columns):
    shapes = [shapely.box(*(np.tile(CORNER, 2) + each)) for each in corners]
    geopandas.GeoDataFrame(columns, geometry=shapes, crs=UTM).to_file(path)
    return path


@pytest.mark.parametrize(
    ("corners", "words"),
    [
        ([(5000, 0, 5100, 100)], "cover no cell of the DEM, so they have no effect. Check their CRS"),
        ([(16, -300, 24, -100)], "smaller than its cells"),
        ([(16, -300, 24, -100), (14, -16, 16, -14)], "1 of its 2 polygons"),
    ],
)
def test_a_surcharge_that_loads_no_cell_is_doubted(tmp_path, corners, words):
    (doubt,) = doubts_of(tmp_path, surcharge={"map": boxes(tmp_path / "load.gpkg", *corners), "load": 50.0})
    assert words in doubt


def test_geology_and_districts_that_miss_the_dem_are_doubted(tmp_path):
    far = boxes(tmp_path / "far.gpkg", (5000, 0, 5100, 100), unit=["soil"])
    for tables in (
        {"layers": [{"map": far, "field": "unit", "default": "soil"}]},
        {"report": {"areas": far}},
    ):
        assert "cover no cell" in doubts_of(tmp_path, **tables)[0]


def test_one_unit_given_as_a_tangent_is_doubted(tmp_path):
    path = boxes(tmp_path / "g.gpkg", (-50, -600, 400, 50), (400, -600, 600, 50), phi=[32.0, 0.62])
    (doubt,) = doubts_of(tmp_path, materials={"soil": SOIL | {"friction": {"file": path, "field": "phi"}}})
    assert "seem not to be in degrees" in doubt


def test_a_slightly_negative_thickness_is_raised_to_zero_and_a_large_one_refused(tmp_path):
    thickness = np.full((48, 48), 2.0)
    thickness[9, 9] = -0.02
    (doubt,) = doubts_of(tmp_path, **layered(thickness=write_raster(tmp_path / "t.tif", thickness)))
    assert "t.tif has values just below 0" in doubt
    with pytest.raises(slipmap.InputError, match=r"-2 is impossible.*t\.tif"):
        doubts_of(tmp_path, **layered(thickness=write_raster(tmp_path / "t.tif", thickness * 100)))


def test_doubts_and_ranges_reach_check_the_summary_and_the_report(tmp_path):
    wet = {"conductivity": 1e-5, "diffusivity": 1e-4}
    tables = layered(thickness=20.0) | {"materials": {"soil": SOIL | wet, "rock": ROCK | wet}}
    rain = {"periods": [[2, 10], [4, 2.5]]}
    dem = np.tile(500 + 5.0 * np.arange(24), (24, 1))
    config = write_project(tmp_path, dem, water={"table": 2.0}, rain=rain, **tables)
    printed = CliRunner().invoke(main, ["check", str(config)])
    for line in (
        "valid, with 1 warning(s)",
        "Elevations: 500 to 615 m.",
        "half are under 27°",
        "Layer 1 (soil): 20 m thick.",
        "Water table: 498 to 613 m below the ground.",
        "Storm: 30 mm in 6 h, at up to 10 mm/h.",
    ):
        assert line in printed.stdout
    with pytest.warns(slipmap.SlipmapWarning):
        model = slipmap.GroundModel.from_config(config)
        run = slipmap.run(model, tmp_path / "out")
    (doubt,) = json.loads((run.folder / "summary.json").read_text(encoding="utf-8"))["warnings"]
    assert doubt in printed.stderr
    assert "lies 498 to 613 m under the ground" in (run.folder / "report.html").read_text(encoding="utf-8")
