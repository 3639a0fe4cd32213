"""Two ways of saying the same ground give the same numbers, whatever its models and loads."""

from dataclasses import replace

import numpy as np
import pytest

import slipmap
from slipmap.hazards.draws import Scatter, material_scores
from slipmap.physics import traits
from tests.combinations.grounds import GROUNDS, MIDDLE, SPHERE, everywhere, example, merged, steady

pytestmark = pytest.mark.filterwarnings("ignore::slipmap.SlipmapWarning")

_DRAWS = 200
_SPLIT_SOIL = [
    {"material": "soil", "thickness": 1.25},
    {"material": "soil", "thickness": 1.75},
    {"material": "rock"},
]
_SPLIT_ROCK = [
    {"material": "soil", "thickness": 3.0},
    {"material": "rock", "thickness": 0.5},
    {"material": "rock"},
]
_REFUSED = {model.name for model in traits.MODELS if traits.BACK_CALCULATION.refusal(model)}


@pytest.fixture(scope="module", params=GROUNDS)
def name(request):
    return request.param


@pytest.fixture(scope="module")
def run(name, tmp_path_factory):
    """A run with a scatter of the soil's strength, an empty scenario, and the critical acceleration."""
    scatter = {_strength_key(name): {"distribution": "lognormal", "cov": 1.0}}
    studies = {
        "uncertainty": {"draws": _DRAWS, "materials": {"soil": scatter}},
        "scenarios": {"same": {}},
        "seismic": {"critical_acceleration": True},
        "search": {"fos_2d": True},
    }
    return slipmap.run(merged(example(name), studies), tmp_path_factory.mktemp("identities"))


def _strength_key(name):
    return "ucs" if name == traits.HOEK_BROWN.name else "cohesion"


def _before_storm(name):
    return example(name) | {"rain": None}


def _least_f(config, folder, raster="fos"):
    return slipmap.run(config, folder, overwrite=True).value_at(*MIDDLE, raster)


def _on_sphere(model):
    return slipmap.analyze_surface(model, SPHERE, "bishop", columns=24).fos["bishop"]


def test_splitting_a_layer_changes_nothing(name):
    splits = (
        [_SPLIT_ROCK] if name == "recharge" else [_SPLIT_SOIL, _SPLIT_ROCK]
    )  # It fills the top layer alone.
    for layers in splits:
        split, whole = steady(example(name), {"layers": layers}), steady(example(name))
        assert _on_sphere(split) == pytest.approx(_on_sphere(whole), rel=1e-3)
        in_section = [
            slipmap.compare_with_section(each, SPHERE, "bishop").result.fos for each in (split, whole)
        ]
        assert in_section[0] == pytest.approx(in_section[1], rel=1e-3)


def test_an_empty_scenario_equals_the_run_in_every_raster(run):
    scenario = slipmap.open_run(run.folder / "scenarios" / "same")
    for raster in ("fos", "fos_2d", "infinite_slope", "shallow_fos", "critical_recharge"):
        np.testing.assert_allclose(scenario.read(raster), run.read(raster), rtol=1e-5, err_msg=raster)
    assert np.nanmax(abs(run.read("difference_same"))) < 1e-5


def test_a_storm_at_hour_zero_is_the_plain_ground(name, tmp_path):
    water = example(name).get("water", {})
    change = {
        "water": {"seepage": "parallel"} | ({} if water.keys() - {"ru"} else {"ru": None, "depth": 5.0})
    }
    rain = {"periods": [[2, 0.0], [24, 20.0]], "times": [0, 2], "impermeable_base": True}
    config = merged(example(name), change, {"rain": rain})
    storm = slipmap.run(config, tmp_path)
    for raster in ("fos", "shallow_fos", "infinite_slope"):
        for hours in (0, 2):
            np.testing.assert_allclose(storm.read(f"rain_{raster}_{hours}h"), storm.read(raster), rtol=2e-3)


def test_a_critical_acceleration_put_back_gives_one(name, run, tmp_path):
    for critical, raster in (
        ("critical_acceleration", "fos"),
        ("shallow_critical_acceleration", "shallow_fos"),
    ):
        kh = run.value_at(*MIDDLE, critical)
        found = _least_f(merged(_before_storm(name), {"seismic": {"kh": kh}}), tmp_path, raster)
        assert found == pytest.approx(1, abs=0.02) if kh > 0 else found <= 1


def test_a_critical_recharge_put_back_gives_one(name, run, tmp_path):
    recharge = run.value_at(*MIDDLE, "critical_recharge")
    water = {"depth": None, "ru": None, "recharge": min(recharge, 2000.0)}
    config = merged(_before_storm(name), {"water": water, "shallow": {"only": True}})
    found = _least_f(config, tmp_path, "infinite_slope")
    assert {0: found <= 1, np.inf: found >= 1}.get(recharge, found == pytest.approx(1, abs=0.005))


def test_a_back_calculated_value_put_back_gives_one(name):
    if name in _REFUSED:
        pytest.skip("refused, as test_pairs checks")
    for key, other in (("friction", {}), ("cohesion", {"friction": 10.0})):
        value = slipmap.back_calculate(steady(example(name), everywhere(**other)), SPHERE, key, columns=24)
        assert _on_sphere(steady(example(name), everywhere(**other, **{key: value}))) == pytest.approx(
            1, abs=1e-3
        )


def _assert_probability_agrees(run, key, cov, config_at, folder, falling=False):
    """Plain runs must fail at the drawn value just short of the map's probability, and stand just beyond it."""
    factors = np.sort(Scatter(key, "lognormal", cov).factors(material_scores(0, "soil", _DRAWS)[key]))
    factors = factors[::-1] if falling else factors
    failing = round(run.value_at(*MIDDLE, "probability") * _DRAWS)
    if failing > 0:
        assert _least_f(config_at(float(factors[failing - 1])), folder) < 1.03
    if failing < _DRAWS:
        assert _least_f(config_at(float(factors[failing])), folder) > 0.97


def test_a_probability_agrees_with_plain_runs_at_the_drawn_values(name, run, tmp_path):
    key = _strength_key(name)

    def config_at(factor):
        config = merged(_before_storm(name))
        soil = config["materials"]["soil"]
        soil |= {each: factor * soil[each] for each in {key, "root_cohesion"} & soil.keys()}
        if "joints" in soil:
            soil["joints"] = [each | {key: factor * each[key]} for each in soil["joints"]]
        return config

    _assert_probability_agrees(run, key, 1.0, config_at, tmp_path)


def test_a_drawn_thickness_moves_the_layers_beneath(tmp_path):
    def config_at(factor, **tables):
        layers = [{"material": "soil", "thickness": 1.5 * factor}, {"material": "soil", "thickness": 0.5}]
        ground = {"materials": {"soil": {"cohesion": 3.0, "friction": 26.0}, "rock": {"cohesion": 200.0}}}
        search = {"shape": "ellipsoid", "volume": [100, 3000]}
        return merged(ground, {"layers": [*layers, {"material": "rock"}], "search": search}, tables)

    scatter = {"draws": _DRAWS, "thickness": {"distribution": "lognormal", "cov": 0.3}}
    run = slipmap.run(config_at(1.0, uncertainty=scatter), tmp_path / "drawn")
    assert 0.05 < run.value_at(*MIDDLE, "probability") < 0.95
    _assert_probability_agrees(run, "thickness", 0.3, config_at, tmp_path / "plain", falling=True)


def test_a_drawn_conductivity_agrees_on_cells_so_fine_that_they_are_averaged(tmp_path):
    cell, size = 0.25, 216
    dem = np.tile(np.arange(size) * cell * np.tan(np.radians(33.0)), (size, 1))
    fine = {"terrain": {"dem": dem, "cell_size": cell}, "water": {"recharge": 28.0, "flow_length": 50}}
    fine["shallow"] = {"areas": [1.0], "elongations": [1.0]}

    def config_at(factor, **tables):
        return merged(fine, {"materials": {"soil": {"conductivity": 1e-5 * factor, "cohesion": 4.0}}}, tables)

    scatter = {"draws": _DRAWS, "conductivity": {"distribution": "lognormal", "cov": 0.6}}
    run = slipmap.run(config_at(1.0, uncertainty=scatter), tmp_path / "drawn")
    assert 0.05 < run.value_at(*MIDDLE, "probability") < 0.95
    _assert_probability_agrees(run, "conductivity", 0.6, config_at, tmp_path / "plain")


def test_with_next_to_no_scatter_a_cell_fails_just_where_f_is_below_one(name, tmp_path):
    scatter = {"draws": 10, "unit_weight": {"cov": 1e-6}}
    run = slipmap.run(merged(_before_storm(name), {"uncertainty": scatter}), tmp_path)
    fos = run.read()
    clear = abs(fos - 1) > 1e-3
    np.testing.assert_array_equal(run.read("probability")[clear], fos[clear] < 1)


def test_inspect_and_section_agree_with_the_map(run):
    surface = run.surface_at(*MIDDLE)
    assert slipmap.inspect(run, *MIDDLE, ["bishop"]).solutions["bishop"].fos == pytest.approx(
        surface.fos, rel=0.02
    )
    section = slipmap.compare_with_section(run.model, surface.ellipsoid, "bishop").result
    assert section.fos["bishop"] == pytest.approx(run.value_at(*MIDDLE, "fos_2d"), rel=0.03)


def test_a_section_along_an_oblique_joint_is_refused():
    on_joint = replace(SPHERE, planes=((SPHERE.center[2] - 18.5, 30.0, 240.0),))
    with pytest.raises(slipmap.InputError, match=r"joints: .* dips 14° across"):
        slipmap.compare_with_section(steady(example("joints")), on_joint, "bishop")
