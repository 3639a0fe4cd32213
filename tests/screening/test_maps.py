"""What a run's rasters and surfaces must satisfy on any terrain."""

import json
from dataclasses import replace

import geopandas
import numpy as np
import pytest
import rasterio
import shapely
from scipy import ndimage

import slipmap
from tests.terrains import SOIL, hill_model, hills, raster_bytes

LAYERED = {
    "materials": {
        "soil": SOIL | {"cohesion": 6.0, "saturated_unit_weight": 21.0},
        "seam": {"cohesion": 2.0, "friction": 18.0, "unit_weight": 18.0},
        "rock": {"cohesion": 60.0, "friction": 38.0, "unit_weight": 23.0},
    },
    "layers": [
        {"material": "soil", "thickness": 4.0},
        {"material": "seam", "thickness": 0.3},
        {"material": "rock"},
    ],
    "water": {"depth": 3.0},
    "seismic": {"kh": 0.05},
}


def with_void():
    dem = hills(72)
    dem[30:34, 40:47] = np.nan
    return dem


@pytest.fixture(scope="module")
def layered(tmp_path_factory):
    search = {"shape": "ellipsoid", "volume": [5e3, 1e5], "methods": ["bishop", "ordinary"]}
    return slipmap.run(hill_model(with_void(), search, **LAYERED), tmp_path_factory.mktemp("layered"))


@pytest.fixture(scope="module")
def surfaces(layered):
    return geopandas.read_file(layered.folder / "surfaces.gpkg", layer="surfaces").set_index("id")


def test_the_map_is_the_least_f_of_the_footprints_over_each_centre(layered, surfaces):
    fos = layered.read()
    x, y = layered.grid.coordinates(*np.indices(fos.shape).reshape(2, -1))
    cells, found = surfaces.sindex.query(shapely.points(x, y), predicate="within")
    least = np.full(fos.size, np.nan)
    np.fmin.at(least, cells, surfaces.fos.to_numpy()[found])
    np.testing.assert_array_equal(least.reshape(fos.shape), fos)
    assert surfaces.is_valid.all()


def test_every_raster_describes_the_governing_surface(layered, surfaces):
    ids = layered.read("surface_id")
    assert set(ids[ids > 0]) == set(surfaces.index)
    for name in ("fos", "volume", "depth", "azimuth"):
        np.testing.assert_allclose(layered.read(name)[ids > 0], surfaces[name][ids[ids > 0]], rtol=1e-6)
        assert np.isnan(layered.read(name)[ids == 0]).all()
    assert layered.min_fos == np.nanmin(layered.read()) == layered.worst_surface().fos


def test_each_cell_lies_above_its_governing_surface(layered, surfaces):
    rows, columns = np.nonzero(layered.read("surface_id"))
    at = surfaces.loc[layered.read("surface_id")[rows, columns]]
    x, y = layered.grid.coordinates(rows, columns)
    east, north, azimuth = x - at.center_x, y - at.center_y, np.radians(at.azimuth)
    along, across = (
        east * np.sin(azimuth) + north * np.cos(azimuth),
        east * np.cos(azimuth) - north * np.sin(azimuth),
    )
    base = at.center_z - at.semi_vertical * np.sqrt(
        1 - (along / at.semi_along) ** 2 - (across / at.semi_across) ** 2
    )
    assert np.all(with_void()[rows, columns] - base > -2e-3)


def test_governing_surfaces_keep_their_f_on_finer_columns(layered, surfaces):
    changes = []
    for number in np.random.default_rng(0).choice(surfaces.index, 100, replace=False):
        surface = layered.surface(int(number))
        finer = 4 * surface.attributes["columns"]
        found = slipmap.analyze_surface(layered.model, surface.ellipsoid, "bishop", columns=finer)
        changes.append(abs((found.fos["bishop"] or np.inf) / surface.fos - 1))
    assert np.mean(np.array(changes) < 0.01) >= 0.95


def test_a_surface_is_found_again_without_its_through_point(layered):
    worst = layered.worst_surface()
    found = slipmap.analyze_surface(layered.model, replace(worst.ellipsoid, through=None), "bishop")
    assert found.fos["bishop"] == pytest.approx(worst.fos, rel=0.01)


def test_a_weak_seam_is_found_by_truncated_surfaces(layered, surfaces):
    assert layered.worst_surface().attributes["floor"] == "seam"
    assert surfaces.depth[surfaces.floor == "seam"].max() == pytest.approx(4.3)
    assert surfaces.volume.between(5e3, 1e5).all()


def test_no_mass_reaches_missing_data(layered):
    missing, status = np.isnan(with_void()), layered.read("status")
    beside = ndimage.binary_dilation(missing, np.ones((3, 3)), border_value=1)
    assert np.isnan(layered.read()[beside]).all()
    assert (status[missing] == 1).all()
    assert np.isin(status[beside & ~missing], (2, 3)).all()
    np.testing.assert_array_equal(status == 0, np.isfinite(layered.read()))


def test_other_methods_are_given_for_the_governing_surfaces(layered, surfaces):
    worst = layered.worst_surface()
    found = slipmap.analyze_surface(layered.model, worst.ellipsoid, "ordinary")
    assert worst.attributes["fos_ordinary"] == pytest.approx(found.fos["ordinary"], rel=0.01)
    np.testing.assert_array_equal(
        layered.read("spread"), abs(layered.read("fos_bishop") - layered.read("fos_ordinary"))
    )


def test_the_files_follow_the_contract(layered):
    summary = json.loads((layered.folder / "summary.json").read_text())
    assert {
        "format_version",
        "min_fos",
        "surfaces_evaluated",
        "rejections",
        "timings",
        "config",
        "inputs",
    } <= set(summary)
    with rasterio.open(layered.path()) as dataset:
        assert dataset.tags(ns="IMAGE_STRUCTURE")["LAYOUT"] == "COG"
        assert (dataset.dtypes[0], dataset.crs.to_epsg(), dataset.res) == ("float32", 32717, (10, 10))
        assert np.isnan(dataset.nodata)


@pytest.mark.parametrize(("tile_size", "workers"), [(1, 3), (70, 1), (10_000, 2)])
def test_tiles_and_workers_change_no_bit(layered, tmp_path, tile_size, workers):
    slipmap.run(layered.model, tmp_path, tile_size=tile_size, workers=workers)
    assert raster_bytes(tmp_path) == raster_bytes(layered.folder)


def test_ellipsoids_map_lower_than_spheres(tmp_path):
    spheres, ellipsoids = (
        slipmap.run(hill_model(search={"shape": shape, "effort": "normal"}), tmp_path / shape).read()
        for shape in ("sphere", "ellipsoid")
    )
    assert np.mean(ellipsoids > 1.02 * spheres) < 0.01
    assert np.nanmedian(ellipsoids / spheres) < 0.99


def test_a_cohesionless_plane_maps_close_above_the_infinite_slope(tmp_path):
    dem = np.tile(np.arange(60) * 10 * np.tan(np.radians(25)), (60, 1))
    fos = slipmap.run(hill_model(dem, {"effort": "normal"}, cohesion=0.0), tmp_path).read()[15:-15, 15:-15]
    ratio = fos / (np.tan(np.radians(30)) / np.tan(np.radians(25)))
    assert ratio.min() > 0.999
    assert ratio.max() < 1.01


def test_area_and_depth_limits_hold(tmp_path):
    slipmap.run(hill_model(search={"volume": None, "area": [3e3, 9e3], "depth": [4.0, 9.0]}), tmp_path)
    found = geopandas.read_file(tmp_path / "surfaces.gpkg")
    assert len(found) > 50
    assert found["area"].between(3e3, 9e3).all()
    assert found["depth"].between(4, 9).all()


def test_large_slides_on_fine_cells_match_those_on_coarse_cells(tmp_path):
    coarse = hills(40)
    fine = ndimage.map_coordinates(coarse, (np.indices((600, 600)) - 7) / 15, order=1, mode="nearest")
    search = {"volume": [5e4, 3e5], "shape": "sphere"}
    detailed = slipmap.run(
        slipmap.GroundModel.from_arrays(fine, 2 / 3, search=search, **SOIL), tmp_path / "fine"
    )
    plain = slipmap.run(
        slipmap.GroundModel.from_arrays(coarse, 10, search=search, **SOIL), tmp_path / "coarse"
    )
    assert np.nanmedian(detailed.read()[7::15, 7::15] / plain.read()) == pytest.approx(1, abs=0.015)
    with rasterio.open(detailed.path(), overview_level=1) as smallest:
        assert np.nanmin(smallest.read(1)) == detailed.min_fos


def test_slides_smaller_than_a_cell_cover_every_steep_cell(tmp_path):
    dem = np.tile(np.arange(24) * 10 * np.tan(np.radians(35)), (24, 1))
    result = slipmap.run(hill_model(dem, {"volume": [2.0, 10.0], "effort": "normal"}, cohesion=1.0), tmp_path)
    fos, worst = result.read()[1:-1, 1:-1], result.worst_surface()
    assert np.isfinite(fos).all()
    assert np.mean(fos > 1.02 * fos.min()) <= 0.05
    assert slipmap.analyze_surface(result.model, worst.ellipsoid).fos["bishop"] == pytest.approx(
        worst.fos, rel=0.01
    )


def test_flat_ground_is_not_searched(tmp_path):
    with pytest.warns(slipmap.SlipmapWarning, match="too flat"):
        result = slipmap.run(hill_model(hills(relief=0.2)), tmp_path)
    assert (result.min_fos, result.summary["surfaces_evaluated"]) == (None, 0)
    assert (result.read("status") == 2).all()
    assert geopandas.read_file(tmp_path / "surfaces.gpkg").empty


def test_only_the_study_area_is_mapped(tmp_path):
    model = hill_model()
    west, south, _, north = model.grid.bounds
    geopandas.GeoSeries([shapely.box(west, south, west + 200, north)], crs=32717).to_file(
        tmp_path / "area.gpkg"
    )
    result = slipmap.run(model.config.changed(terrain={"area": tmp_path / "area.gpkg"}), tmp_path / "out")
    assert (result.read("status")[:, 20:] == 5).all()
    assert np.isfinite(result.read()[5:-5, 19]).all()


def test_costly_methods_map_what_bishop_maps(tmp_path):
    result = slipmap.run(hill_model(), tmp_path, methods=["bishop", "janbu", "spencer", "upper_bound"])
    bishop, low = result.read(), geopandas.read_file(tmp_path / "surfaces.gpkg").query("fos < 2")
    for method in ("janbu", "spencer", "upper_bound"):
        ratio = (result.read(f"fos_{method}") / bishop)[bishop < 2]
        assert np.mean(np.isfinite(ratio)) >= 0.98
        # The value furthest under Bishop's is no artefact of the map's coarse setting.
        lowest = low.loc[(low[f"fos_{method}"] / low.fos).idxmin()]
        again = slipmap.analyze_surface(result.model, result.surface(int(lowest.id)).ellipsoid, method)
        assert lowest[f"fos_{method}"] > 0.97 * again.fos[method]
        assert np.nanmedian(ratio) == pytest.approx(1.02, abs=0.06)
    steep = result.read("fos_janbu") < 2
    turn = (result.read("janbu_local_azimuth") - result.read("azimuth") + 180) % 360 - 180
    assert np.nanmedian(abs(turn[steep])) < 20
    assert np.nanmedian((result.read("janbu_local_fos") / result.read("fos_janbu"))[steep]) == pytest.approx(
        1, abs=0.2
    )
