"""Default sizes reach the slides that fit in a weak layer, and the infinite slope lies as deep as the slides."""

import numpy as np
import pytest

import slipmap
from slipmap.screening.tiles.cases import Cases
from slipmap.screening.tiles.job import Job
from tests.screening.test_surface_mechanics import infinite_slope
from tests.terrains import CORNER, UTM, hills, plane

SOIL = {"cohesion": 5.0, "friction": 24.0, "unit_weight": 19.0}
ROCK = {"cohesion": 200.0, "friction": 40.0, "unit_weight": 19.0}
MATERIALS = {"soil": SOIL, "rock": ROCK}


def soil_on_rock(top=None, search=None, size=48, **tables):
    layers = [{"material": "soil", **(top or {"thickness": 2.0})}, {"material": "rock"}]
    tables = {"materials": MATERIALS, "layers": layers, "search": {"effort": "low"} | (search or {})} | tables
    return slipmap.GroundModel.from_arrays(hills(size), 10.0, origin=CORNER, crs=UTM, **tables)


def test_the_default_map_holds_the_slides_within_thin_soil(tmp_path):
    wet = {"water": {"saturated_fraction": 1.0, "seepage": "parallel"}, "size": 30}
    default = slipmap.run(soil_on_rock(**wet), tmp_path / "default").read()
    small = slipmap.run(soil_on_rock(search={"volume": [100, 5000]}, **wet), tmp_path / "small").read()
    assert np.mean(small < 1) > 0.3
    assert np.mean((default > 2) & (small < 1)) < 0.005
    assert np.nanmedian(default / small) == pytest.approx(1, abs=0.02)


@pytest.mark.parametrize(
    ("model", "least"),
    [
        (lambda: soil_on_rock(), 100),
        (lambda: soil_on_rock({"bottom": hills() - 2.0}), 100),
        (
            lambda: soil_on_rock({"thickness": np.where(np.arange(48) < 12, 1.0, 30.0) + np.zeros((48, 1))}),
            50,
        ),
        (lambda: soil_on_rock({"thickness": 30.0}), 5000),
        (lambda: soil_on_rock(materials={"soil": ROCK, "rock": SOIL}), 5000),  # a strong crust
    ],
)
def test_the_least_default_volume_follows_the_weak_layers(model, least):
    assert Job.prepare(model(), 1).plan.volume == (least, 5e5)


def test_every_scenario_searches_the_same_sizes():
    softened = {"soft": {"materials": {"soil": SOIL}}}
    model = soil_on_rock(materials={"soil": ROCK, "rock": ROCK}, scenarios=softened)
    assert {job.plan.volume for job in Cases.prepare(model, 1).jobs.values()} == {(100, 5e5)}


@pytest.mark.parametrize("limit", [{"volume": [5e3, 5e4]}, {"area": [5e3, 5e4]}, {"depth": [3, 10]}])
def test_a_range_that_cannot_fit_in_a_weak_layer_is_doubted(limit):
    with pytest.warns(slipmap.SlipmapWarning, match=f"search.{next(iter(limit))}.*'soil'.*2 m down.*100 m³"):
        Job.prepare(soil_on_rock(search=limit), 1)


@pytest.mark.parametrize(
    ("layers", "depth"),
    [
        ([{"material": "soil", "thickness": 3.0}], 3.0),
        ([{"material": "soil", "thickness": 0.2}, {"material": "soil", "thickness": 2.8}], 3.0),
        ([{"material": "soil", "bottom": {"point": [0, 0, -3], "dip": 30, "dip_direction": 270}}], 3.0),
        ([{"material": "soil", "thickness": 90.0}], 2.0),  # No slide searched reaches its bottom.
    ],
)
def test_the_infinite_slope_lies_as_deep_as_the_slides(tmp_path, layers, depth):
    search = {"volume": [1000, 2000], "effort": "low"}
    layers = [*layers, {"material": "rock"}]
    model = plane(30, half=50, cell=5, materials=MATERIALS, layers=layers, search=search)
    expected = infinite_slope(30, depth, cohesion=5, friction=24)
    np.testing.assert_allclose(slipmap.run(model, tmp_path).read("infinite_slope"), expected, rtol=1e-5)
