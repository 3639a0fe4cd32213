"""Which cells a mass is given: its own piece, the floor of a gully at its toe, and no other."""

import numpy as np
import pytest
import shapely
from scipy import ndimage

import slipmap
from slipmap.io.sources import OpenFiles
from slipmap.screening.columns.surface_record import as_surfaces
from slipmap.screening.search.block_search import BlockSearch, Measure
from slipmap.screening.tiles.job import Job, read_ground
from slipmap.solvers.method import get_method
from tests.terrains import SOIL, cap, hill_model, hills


def depths(run, dem, surface):
    """Return how far a surface lies under each cell's centre."""
    return dem - surface.ellipsoid.elevation(*run.grid.coordinates(*np.indices(dem.shape)))


def painted(run, surface):
    return shapely.contains_xy(surface.footprint, *run.grid.coordinates(*np.indices(run.grid.window.shape)))


def test_a_footprint_holds_one_piece_of_centres_and_at_most_a_toe(tmp_path):
    dem = hills() + np.random.default_rng(0).normal(0, 1.5, (48, 48))
    run = slipmap.run(hill_model(dem), tmp_path)
    for number in np.random.default_rng(0).integers(1, run.summary["governing_surfaces"], 150):
        surface = run.surface(int(number))
        depth, cells = depths(run, dem, surface), painted(run, surface)
        pieces, _ = ndimage.label(depth > 0)
        piece = pieces == np.bincount(pieces[cells]).argmax()
        assert cells[piece].all()
        assert np.sum(cells & ~piece) <= 1
        assert np.all(depth[cells] > -2e-3)
        assert surface.footprint.is_valid
        assert surface.footprint.area == pytest.approx(surface.attributes["area"], rel=0.15)


def test_a_gullys_floor_gets_the_f_of_slides_that_end_on_it(tmp_path):
    across = (np.arange(41) - 20) * 10.0
    dem = np.tile(np.minimum(0.8 * abs(across), 100.0), (40, 1))
    run = slipmap.run(hill_model(dem, {"effort": "normal"}), tmp_path)
    fos = run.read()[12:28]
    assert np.median(fos[:, 20] / fos[:, [19, 21]].min(axis=1)) < 1.05
    for row in range(12, 28):
        surface = run.surface(int(run.read("surface_id")[row, 20]))
        cells = painted(run, surface)
        assert not (cells[:, :20].any() and cells[:, 21:].any())
        assert depths(run, dem, surface)[row, 20] == pytest.approx(0, abs=2e-3)
        again = slipmap.analyze_surface(run.model, surface.ellipsoid, "bishop")
        assert again.fos["bishop"] == pytest.approx(surface.fos, rel=0.01)


def test_small_masses_in_gullies_stay_themselves_on_finer_columns(tmp_path):
    across = (np.arange(30) % 6 - 3) * 10.0
    run = slipmap.run(hill_model(np.tile(0.8 * abs(across), (24, 1)), {"volume": [1e3, 8e3]}), tmp_path)
    for number in range(1, run.summary["governing_surfaces"] + 1):
        surface = run.surface(number)
        volume = slipmap.cut_columns(run.model, surface.ellipsoid, 104).volume
        assert volume == pytest.approx(surface.attributes["volume"], rel=0.05)


def test_a_few_cells_never_take_the_f_of_a_mass_that_they_touch_at_corners():
    east, north = np.meshgrid(np.arange(-150.0, 151, 10), np.arange(150.0, -151, -10))
    sphere, dem = cap(25, 120, 20), east * np.tan(np.radians(25))
    trench = (east + north == 60) & (dem > sphere.elevation(east, north))
    dem[trench] = sphere.elevation(east, north)[trench] - 0.01
    search = {"volume": [2e4, 3e5], "shape": "sphere"}
    job = Job.prepare(slipmap.GroundModel.from_arrays(dem, 10, origin=(-155, 155), search=search, **SOIL), 1)
    block = next(iter(job.work))
    with OpenFiles() as files:
        ground = read_ground(job.model, job.plan, block, files)
    rows = [
        slipmap.Ellipsoid(sphere.center, sphere.semi_axes, 270, through=through).to_record(ground.grid, [])
        for through in ((0, 0), (40, 40))
    ]
    large, small = (
        BlockSearch(job.plan, block, Measure(ground, get_method("bishop"))).scored(as_surfaces(rows)).score
    )
    assert large > 1
    assert np.isnan(small)


def test_a_neck_that_a_maps_columns_miss_joins_nothing_on_finer_ones():
    east, north = np.meshgrid(np.arange(-90.0, 91, 10), np.arange(90.0, -91, -10))
    sphere = slipmap.Ellipsoid((-200, 0, 500), (500, 500, 500), 270, through=(-20, -20))
    small, large = (np.maximum(abs(east - at), abs(north - at)) <= half for at, half in ((-20, 10), (25, 25)))
    alone, joined = (
        slipmap.GroundModel.from_arrays(
            sphere.elevation(east, north) + np.where(cells, 3, -3.08), 10, origin=(-95, 95), **SOIL
        )
        for cells in (small, small | large)
    )
    volume = slipmap.analyze_surface(alone, sphere).volume
    for columns in (26, 104, 400):
        assert slipmap.cut_columns(joined, sphere, columns).volume == pytest.approx(volume, rel=0.03)
