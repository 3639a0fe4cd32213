import json

import geopandas
import numpy as np
import pytest
import shapely
from click.testing import CliRunner
from scipy import stats

import slipmap
from slipmap.cli import main
from slipmap.screening.maps import status
from slipmap.validation.roc import Skill
from tests.screening.test_surface_mechanics import infinite_slope
from tests.terrains import SOIL, hill_model

SCENARIOS = {"wet": {"water": {"depth": 1.0}}, "strong": {"materials": {"soil": {"cohesion": 60.0}}}}


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    return slipmap.run(hill_model(water={"ru": 0.05}, scenarios=SCENARIOS), tmp_path_factory.mktemp("run"))


def test_a_scenario_is_the_run_of_its_own_config(run, tmp_path):
    alone = slipmap.run(hill_model(water={"depth": 1.0}), tmp_path)
    wet = slipmap.open_run(run.folder / "scenarios" / "wet")
    ratio = (
        wet.read() / alone.read()
    )  # A scenario also has the other cases' surfaces, so it may be a little lower.
    assert np.nanmedian(ratio) == pytest.approx(1, abs=0.01)
    assert np.mean(ratio > 1.05) < 0.02
    assert wet.model.config.water.depth == 1.0


def test_the_envelope_and_differences(run):
    base, wet, strong = (run.read(name) for name in ("fos", "scenarios/wet/fos", "scenarios/strong/fos"))
    np.testing.assert_array_equal(run.read("envelope"), np.fmin(np.fmin(base, wet), strong))
    np.testing.assert_array_equal(run.read("difference_wet"), wet - base)
    assert np.nanmedian(run.read("difference_strong")) > 0.2
    assert np.median(run.read("envelope_scenario")) == 1


def test_a_scenario_cannot_name_a_path():
    with pytest.raises(slipmap.InputError, match="must name a folder"):
        hill_model(scenarios={"../up": {}})


@pytest.mark.parametrize(
    ("tables", "expected"),
    [
        ({"water": {"ru": 0.2}, "seismic": {"kh": 0.1}}, infinite_slope(30, 2, ru=0.2, kh=0.1)),
        ({"water": {"table": 900.0}}, infinite_slope(30, 2, weight=19 - 9.81)),
    ],
)
def test_the_infinite_slope_map(tmp_path, tables, expected):
    dem = np.tile(np.arange(30) * 10 * np.tan(np.radians(30)), (30, 1))
    layers = [{"material": "soil", "thickness": 2.0}, {"material": "rock"}]
    model = hill_model(
        dem, materials={"soil": SOIL, "rock": SOIL | {"cohesion": 99.0}}, layers=layers, **tables
    )
    np.testing.assert_allclose(slipmap.run(model, tmp_path).read("infinite_slope"), expected, rtol=1e-6)


def test_auc_is_the_mann_whitney_statistic_and_its_interval_covers_the_truth():
    rng, covered = np.random.default_rng(0), []
    for _ in range(300):
        slides, others = rng.normal(1, 1, 80), rng.normal(0, 1, 120)
        skill = Skill.of(slides, np.arange(80), others, others, 0.5)
        covered.append(skill.interval[0] < stats.norm.cdf(2**-0.5) < skill.interval[1])
    assert skill.auc == pytest.approx(stats.mannwhitneyu(slides, others).statistic / (80 * 120))
    assert skill.auc == pytest.approx(np.trapezoid(skill.roc[:, 1], skill.roc[:, 0]), abs=0.005)
    assert np.mean(covered) == pytest.approx(0.95, abs=0.04)
    assert skill.confusion["true_positive"] == np.sum(slides > 0.5)


def test_the_cells_of_one_slide_are_one_sample():
    slides, others = np.random.default_rng(0).normal(size=(2, 50))
    once = Skill.of(slides, np.arange(50), others, others, 0)
    repeated = Skill.of(np.repeat(slides, 9), np.repeat(np.arange(50), 9), others, others, 0)
    assert repeated.interval == pytest.approx(once.interval)


@pytest.mark.parametrize("radius", [0, 12])
def test_slides_at_the_lowest_cells_score_nearly_one(run, tmp_path, radius):
    cells = np.argwhere(run.read() < np.nanpercentile(run.read(), 8))[::6]
    points = geopandas.GeoSeries(shapely.points(*run.grid.coordinates(*cells.T)), crs=32717)
    (points.buffer(radius) if radius else points).to_crs(4326).to_file(tmp_path / "slides.geojson")
    line = [
        "validate",
        run.folder,
        "--inventory",
        tmp_path / "slides.geojson",
        "--json",
        "--out",
        tmp_path / "curves",
    ]
    printed = json.loads(CliRunner().invoke(main, list(map(str, line)), catch_exceptions=False).stdout)
    assert printed["samples"]["slides"] == len(cells)
    assert printed["predictors"]["fos"]["auc"] > max(0.93, printed["predictors"]["slope"]["auc"])
    assert (tmp_path / "curves.png").stat().st_size > 10_000


def test_an_inventory_off_the_map_is_refused(run, tmp_path):
    geopandas.GeoSeries(shapely.points([1, 2], [1, 2]), crs=32717).to_file(tmp_path / "slides.gpkg")
    with pytest.raises(slipmap.InputError, match="only 0 slide"):
        slipmap.validate(run, tmp_path / "slides.gpkg")


def test_slope_alone_scores_its_known_auc_in_ecuador(reference_data, tmp_path):
    folder = reference_data / "ecuador"
    search = {"volume": [1e6, 3e6], "shape": "sphere", "effort": "low"}
    run = slipmap.run(
        {"terrain": {"dem": folder / "dem.tif"}, "materials": {"soil": SOIL}, "search": search}, tmp_path
    )
    found = slipmap.validate(run, folder / "inventory.gpkg", area=folder / "study_mask.gpkg")
    assert found.skills["slope"].auc == pytest.approx(0.712, abs=0.01)


def test_a_single_slide_gets_its_value_and_rank(run, tmp_path):
    fos = run.read()
    x, y = run.grid.coordinates(24, 20)
    (tmp_path / "slide.csv").write_text(f"x,y\n{x},{y}\n")
    found = slipmap.validate(run, tmp_path / "slide.csv", crs=32717)
    assert found.skills["fos"].interval is None
    assert found.single_slide["fos"]["value"] == fos[24, 20]
    judged = ~np.isin(run.read("status"), (status.NO_DATA, status.OUTSIDE_AREA, status.NEAR_EDGE))
    assert found.single_slide["fos"]["share_as_bad"] == pytest.approx(np.mean(fos[judged] <= fos[24, 20]))
    line = ["validate", run.folder, "--inventory", tmp_path / "slide.csv", "--crs", "EPSG:32717"]
    printed = CliRunner().invoke(main, list(map(str, line)), catch_exceptions=False).stdout
    assert "no interval" in printed
    assert f"fos has {fos[24, 20]:.3g} at worst" in printed
