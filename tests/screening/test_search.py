"""The search finds the least F, knows how far off it is, and is never empty by bad luck."""

import os
import subprocess
import sys

import geopandas
import numpy as np
import pytest
import shapely
from click.testing import CliRunner

import slipmap
from benchmarks.quality import share_too_high
from slipmap.cli import main
from tests.terrains import SOIL, UTM, hill_model, hills, write_project

pytestmark = pytest.mark.usefixtures("quiet")

THIN_SOIL = {
    "materials": {
        "soil": {"cohesion": 6, "friction": 30, "unit_weight": 18},
        "rock": {"cohesion": 90, "friction": 38, "unit_weight": 23},
    },
    "layers": [{"material": "soil", "thickness": 2}, {"material": "rock"}],
    "water": {"saturated_fraction": 0.6, "seepage": "parallel"},
}
JOINTS = [{"dip": 30, "dip_direction": 200, "cohesion": 5, "friction": 24}]
JOINTED = {"materials": {"rock": {"cohesion": 120, "friction": 38, "unit_weight": 24, "joints": JOINTS}}}


def gullied(size=40):
    """Return hills that are cut by sharp gullies, whose floors are the hardest cells to search."""
    return hills(size, seed=3, relief=22) + 0.5 * abs(hills(size, seed=4, relief=20) - 500)


def thin_soil_run(folder, **search):
    search = {"volume": [200, 2e4], "shape": "ellipsoid"} | search
    return slipmap.run(hill_model(gullied(), search, **THIN_SOIL), folder)


@pytest.fixture(scope="module")
def long_search(tmp_path_factory):
    return thin_soil_run(tmp_path_factory.mktemp("long"), effort="high", seed=9)


@pytest.mark.parametrize(("effort", "most"), [("low", 0.25), ("normal", 0.05)])
def test_a_map_lies_close_above_a_long_search_and_says_how_close(long_search, tmp_path, effort, most):
    runs = [thin_soil_run(tmp_path / str(seed), effort=effort, seed=seed) for seed in range(4)]
    measured = [share_too_high(run.read(), long_search.read()) for run in runs]
    assert max(measured) <= most
    # So small a map has a sample of twenty cells, so the seeds' estimates are pooled.
    said = np.mean([run.summary["methods"]["bishop"]["too_high_share"] for run in runs])
    assert abs(said - np.mean(measured)) <= 0.03 or 0.5 <= said / np.mean(measured) <= 2


@pytest.mark.parametrize("ground", ["thin soil", "joints"])
def test_what_governs_holds_its_f_on_fine_columns(long_search, tmp_path, ground):
    search = {"volume": [2e4, 1e6], "shape": "ellipsoid", "effort": "normal"}
    run = (
        long_search
        if ground == "thin soil"
        else slipmap.run(hill_model(gullied(), search, **JOINTED), tmp_path)
    )
    surfaces = run.surfaces(np.linspace(1, run.summary["governing_surfaces"], 60).astype(int))
    assert np.mean([each.attributes["truncated"] for each in surfaces]) > 0.2
    fine = [
        slipmap.analyze_surface(run.model, each.ellipsoid, columns=200).fos["bishop"] for each in surfaces
    ]
    assert np.mean(abs(np.divide(fine, [each.fos for each in surfaces]) - 1) < 0.02) >= 0.95


def test_safe_ground_gets_less_work_than_ground_near_failure(tmp_path):
    def trials(name, times):
        soil = SOIL | {"cohesion": 20.0 * times, "friction": np.degrees(np.arctan(0.5 * times))}
        run = slipmap.run(hill_model(search={"effort": "normal"}, **soil), tmp_path / name)
        return run.summary["surfaces_evaluated"]

    assert trials("safe", 10.0) < 0.5 * trials("failing", 0.7)


def test_the_last_lines_and_the_report_give_the_share_that_is_too_high(tmp_path):
    result = CliRunner().invoke(main, ["run", str(write_project(tmp_path)), "--out", str(tmp_path / "out")])
    found = slipmap.open_run(tmp_path / "out").summary["methods"]["bishop"]
    assert found["cells_sampled"] > 10
    assert (
        f"About {found['too_high_share']:.0%} of the cells with F below 2 are over 5% too high"
        in result.stdout
    )
    assert f"<td>{found['too_high_share']:.1%}</td>" in (tmp_path / "out" / "report.html").read_text("utf-8")


def embankment(width):
    """Return a bank 20 m high on cells of 1 m. It is 66 m long, and so many metres wide."""
    return np.tile(np.clip((np.arange(66) - 18) / 1.5, 0, 20), (width, 1))


@pytest.mark.parametrize("seed", range(5))
@pytest.mark.parametrize(
    ("dem", "cell", "search"),
    [
        (embankment(66), 1.0, {"volume": [2.5e4, 1e5], "shape": "sphere"}),
        (embankment(24), 1.0, {"volume": [4e3, 1e5]}),
        (hills(24), 10.0, {"volume": [5e4, 5.55e4], "depth": [20, 22.5], "area": [4500, 5000]}),
        (hills(24, relief=1) + 5 * np.arange(24), 10.0, {"volume": [2e4, 2.3e4], "depth": [3.0, 3.4]}),
    ],
    ids=["barely fits", "narrow DEM", "narrow limits", "thin and wide"],
)
def test_every_seed_finds_a_slide_that_is_hard_to_fit(tmp_path, dem, cell, search, seed):
    model = slipmap.GroundModel.from_arrays(
        dem, cell, search=search | {"seed": seed, "effort": "low"}, **SOIL
    )
    found = slipmap.run(model, tmp_path).worst_surface().attributes
    for key in {"volume", "area", "depth"} & search.keys():
        assert search[key][0] <= found[key] <= search[key][1]


def test_every_seed_maps_an_area_of_one_cell(tmp_path):
    whole = slipmap.run(write_project(tmp_path), tmp_path / "whole")
    x, y = whole.summary["min_fos_at"]
    geopandas.GeoSeries([shapely.Point(x, y).buffer(4)], crs=UTM).to_file(tmp_path / "area.gpkg")
    for seed in range(5):
        config = write_project(
            tmp_path, terrain={"dem": "dem.tif", "area": "area.gpkg"}, search={"seed": seed}
        )
        run = slipmap.run(config, tmp_path / str(seed))
        assert run.summary["cells"]["mapped"] == 1
        assert run.min_fos == pytest.approx(whole.min_fos, rel=0.02)


@pytest.mark.parametrize(
    ("dem", "search", "reason"),
    [
        (embankment(66), {"volume": [2e5, 1e6]}, "fits on the valid data"),
        (embankment(66), {"volume": [1e3, 2e3], "depth": [0.1, 0.2]}, "within search.depth fits"),
        (0.01 * embankment(66), {"volume": [1e3, 1e4]}, "too flat"),
    ],
)
def test_an_empty_map_gives_the_true_reason(tmp_path, dem, search, reason):
    with pytest.warns(slipmap.SlipmapWarning, match=f"No cell has a value: .*{reason}"):
        slipmap.run(slipmap.GroundModel.from_arrays(dem, 1.0, search=search, **SOIL), tmp_path)


@pytest.mark.slow
def test_no_kernel_of_a_search_reads_or_writes_out_of_bounds(tmp_path):
    """Every index is checked, those of vector lanes too. Slides of 12 to 70 cells use sparse points and two words."""
    soil = SOIL | {"conductivity": 1e-5, "diffusivity": 1e-4}
    config = write_project(
        tmp_path,
        hills(72),
        materials={"soil": soil, "rock": soil | JOINTED["materials"]["rock"]},
        layers=[{"material": "soil", "thickness": 12}, {"material": "rock"}],
        water={"depth": 8},
        rain={"periods": [[6, 20]]},
        search={"volume": [1e6, 1e7], "shape": "ellipsoid", "subsurface": [5]},
    )
    line = [sys.executable, "-m", "slipmap", "run", config, "--out", tmp_path / "out", "--quiet"]
    done = subprocess.run(line, env=os.environ | {"NUMBA_BOUNDSCHECK": "1"}, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    assert "IndexError" not in done.stderr
    assert "Least F by bishop" in done.stdout
