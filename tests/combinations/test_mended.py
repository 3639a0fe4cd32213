"""Places where two features meet, each against a closed form or a plain statement of what must hold."""

import json
from dataclasses import replace

import numpy as np
import pytest
import tomli_w

import slipmap
from slipmap.freeform import shape
from slipmap.sections.config import load_section
from tests.combinations.grounds import MIDDLE, PORES, SLOPE, SPHERE, everywhere, example, merged, steady

SHALLOW = {"shallow": {"only": True}}
SURFACE = {"center": SPHERE.center, "semi_axes": SPHERE.semi_axes, "azimuth": SPHERE.azimuth}
ROCK = {"ucs": 5000.0, "gsi": 30.0, "mi": 10.0, "unit_weight": 25.0}


def _section(folder, material, **tables):
    ground = {"ground": [[-100, 0], [0, 0], [50, 50], [200, 50]]}
    config = {
        "section": ground,
        "materials": {"rock": material},
        "surface": {"center": [0, 70], "radius": 70},
    }
    (folder / "slope.toml").write_text(tomli_w.dumps(config | tables), encoding="utf-8")
    return load_section(folder / "slope.toml")


def test_a_plane_on_a_boundary_slips_in_the_weaker_layer(tmp_path):
    clay = {"materials": {"rock": {"cohesion": 4.0, "friction": 15.0}}}
    run = slipmap.run(merged(clay, SHALLOW), tmp_path)
    slope = np.radians(SLOPE)
    by_hand = 4 / (19 * 3 * np.sin(slope) * np.cos(slope)) + np.tan(np.radians(15)) / np.tan(slope)
    assert run.value_at(*MIDDLE, "infinite_slope") == pytest.approx(by_hand, rel=1e-5)
    assert by_hand < run.value_at(*MIDDLE, "shallow_fos") < 1


@pytest.mark.usefixtures("quiet")
def test_a_dry_spell_before_a_storm_changes_nothing():
    def pressure(periods):
        rain = {"periods": periods, "times": [], "background": 1.0}
        model = slipmap.during_storm(
            merged(example("unsaturated rain"), {"rain": rain}), sum(each[0] for each in periods)
        )
        profiles = model.profiles(*MIDDLE)
        return profiles.pore_pressure(profiles.ground - 2.5)[0]

    assert pressure([[24, 30.0]]) > 1
    assert pressure([[240, 0.0], [24, 30.0]]) == pytest.approx(pressure([[24, 30.0]]), rel=0.01)


@pytest.mark.filterwarnings("ignore:.*impermeable_base wins")
def test_suction_lasts_until_it_rains_on_an_impermeable_base(tmp_path):
    rain = {"periods": [[24, 20.0]], "times": [0], "unsaturated": True, "impermeable_base": True}
    run = slipmap.run(
        merged(example("suction"), everywhere(gardner_alpha=1.0, **PORES), {"rain": rain}, SHALLOW), tmp_path
    )
    np.testing.assert_allclose(run.read("rain_infinite_slope_0h"), run.read("infinite_slope"), rtol=1e-6)


def test_a_scenario_keeps_the_seepage_that_rain_implies(tmp_path):
    config = merged(
        example("rain"), {"water": {"seepage": None, "depth": 1.0}, "scenarios": {"same": {}}}, SHALLOW
    )
    assert np.nanmax(abs(slipmap.run(config, tmp_path).read("difference_same"))) == 0


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (everywhere(ru=0.1) | {"water": {"ru": 0.3}}, "water.ru: .* materials.soil.ru wins"),
        (
            everywhere(ru=0.1) | {"scenarios": {"dry": {"water": {}}}},
            "dry.water: .* replace materials.soil.ru",
        ),
        ({"materials": {"soil": {"thickness": 1.0}}}, r"soil.thickness: .* layers\[1\].thickness wins"),
        ({"uncertainty": {"friction": {"sd": 1}, "ucs": {"cov": 0.1}}}, "uncertainty.ucs: it has no effect"),
        ({"uncertainty": {"friction": {"sd": 1}, "correlation": 0.5}}, "correlation: it has no effect"),
        ({"surface": SURFACE | {"thrusts": {"toe": 40.0}}}, "surface: its loads have no effect"),
        (
            {"layers": [{"material": "soil", "thickness": 1}] * 2 + [{"material": "rock"}]},
            r"layers\[1\] alone",
        ),
        ({"materials": {"rock": {"thickness": 1.0}}}, "rock.thickness: .* last layer has no bottom"),
        ({"materials": {"soil": {"root_depth": 1.0}}}, "soil.root_depth: .* no root_cohesion"),
        (
            {"scenarios": {"a": {"materials": {"soil": {"thickness": 4.0}}}}},
            r"a.materials.soil.thickness: .* wins",
        ),
        ({"scenarios": {"a": {"materials": {"soil": {"diffusivity": 1e-3}}}}}, "diffusivity: .* no rain"),
        ({"scenarios": {"a": {"materials": {"soil": {"saturated_unit_weight": 21}}}}}, "no water table"),
        (
            {"water": {"depth": 1.0}, "scenarios": {"a": {"rain": {"periods": [[1, 1]]}}}},
            "a.rain: .* seepage",
        ),
        (
            {"water": {"depth": 1.0}, "rain": {"periods": [[1, 1]], "background": 5.0}},
            "background: .* raises F",
        ),
    ],
)
def test_a_key_that_does_not_do_what_it_seems_to_is_named(change, message):
    with pytest.warns(slipmap.SlipmapWarning, match=message):
        slipmap.check(merged(change, {} if "uncertainty" in change else SHALLOW))


def test_a_faulty_scenario_stops_a_run_but_not_a_single_surface():
    config = merged({"scenarios": {"a": {"rain": {"periods": [[1, 1]]}}}})
    assert slipmap.analyze_surface(config, SPHERE).fos == slipmap.analyze_surface(merged(), SPHERE).fos
    with pytest.raises(slipmap.InputError, match=r"scenario a: .*water table"):
        slipmap.check(config)


def test_a_mapped_surface_keeps_its_loads(tmp_path):
    wall = {"surface": SURFACE | {"thrusts": {"toe": 40.0}}, "search": {"only_surface": True}}
    run = slipmap.run(merged(wall), tmp_path)
    assert run.min_fos > 1.05 * slipmap.analyze_surface(run.model, SPHERE, "bishop").fos["bishop"]
    assert slipmap.inspect(run, *MIDDLE, ["bishop"]).solutions["bishop"].fos == pytest.approx(
        run.min_fos, rel=0.005
    )
    for refuses in (slipmap.compare_with_section, slipmap.optimize_surface):
        with pytest.raises(slipmap.InputError, match="own"):
            refuses(run.model, run.worst_surface().ellipsoid)


def test_a_start_that_cannot_be_lowered_is_written_with_its_floor(monkeypatch):
    monkeypatch.setattr(
        "slipmap.freeform.optimizing._search", lambda scorer: (scorer, *np.zeros((2, shape.SIZE)))
    )
    monkeypatch.setattr("slipmap.freeform.optimizing._checked", lambda *_: None)
    model = steady({"materials": {"rock": {"cohesion": 200.0}}})
    found = slipmap.optimize_surface(model, replace(SPHERE, floor="soil"), "spencer")
    assert slipmap.analyze_surface(model, found.surface, "spencer").fos["spencer"] == pytest.approx(
        found.fos, rel=0.02
    )


@pytest.mark.usefixtures("quiet")
def test_calibration_takes_rock_under_a_map_of_plain_soils(tmp_path):
    west, north = np.add(MIDDLE, (-40, 40))
    ring = [[west, north], [west + 80, north], [west + 80, north - 80], [west, north - 80], [west, north]]
    feature = {
        "type": "Feature",
        "properties": {"unit": "soil"},
        "geometry": {"type": "Polygon", "coordinates": [ring]},
    }
    crs = {"type": "name", "properties": {"name": "EPSG:32717"}}
    (tmp_path / "soils.geojson").write_text(
        json.dumps({"type": "FeatureCollection", "crs": crs, "features": [feature]})
    )
    points = np.random.default_rng(0).uniform(-24, 24, (40, 2)) + MIDDLE
    np.savetxt(tmp_path / "slides.csv", points, delimiter=",", header="x,y", comments="")
    layers = [
        {"map": str(tmp_path / "soils.geojson"), "field": "unit", "thickness": 2.0},
        {"material": "rock"},
    ]
    config = merged({"layers": layers, "materials": {"rock": ROCK | {"cohesion": None, "friction": None}}})
    assert np.isfinite(slipmap.calibrate(config, tmp_path / "slides.csv", tmp_path / "out").read()).any()


def test_spencer_s_method_solves_a_toe_circle_in_hoek_brown_rock(tmp_path):
    """A separate solution by Spencer's method on the exact envelope has F = 1.536."""
    found = _section(tmp_path, ROCK).solve(["spencer"]).fos
    assert found["spencer"] == pytest.approx(1.536, rel=0.005)


def test_a_section_takes_a_map_s_material_with_its_doubts(tmp_path):
    soil = {"cohesion": 30.0, "friction": 30.0, "unit_weight": 19.0}
    curve = {"fx_a": 50.0, "fx_n": 1.5, "fx_m": 1.0, "fx_r": 1500.0} | PORES
    dry, sucking = (
        _section(tmp_path, soil | curve, water={"table": -5.0, "suction": on}).solve(["bishop"]).fos["bishop"]
        for on in (False, True)
    )
    assert sucking > 1.05 * dry
    with pytest.warns(slipmap.SlipmapWarning, match="unit_weight: .* g/cm³"):
        _section(tmp_path, soil | {"unit_weight": 1.9})
    with pytest.warns(slipmap.SlipmapWarning, match="conductivity: it has no effect"):
        _section(tmp_path, soil | {"conductivity": 1e-5})


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (
            example("roots") | {"uncertainty": {"draws": 10, "cohesion": {"cov": 0.3}}},
            "roots' cohesion was never drawn",
        ),
        ({"materials": {"rock": {"cohesion": 1.0}}} | SHALLOW, "weaker layer under a boundary"),
        (
            example("rain") | {"water": {"depth": 1.0}, "scenarios": {"a": {}}} | SHALLOW,
            "lost the base case's seepage",
        ),
    ],
)
def test_a_stored_run_warns_of_its_release_s_faults(tmp_path, recwarn, change, message):
    path = slipmap.run(merged(change), tmp_path).folder / "summary.json"
    slipmap.open_run(tmp_path)
    assert not [each for each in recwarn if "by slipmap" in str(each.message)]
    summary = json.loads(path.read_text("utf-8"))
    summary["versions"]["slipmap"] = "0.2.0"
    path.write_text(json.dumps(summary), "utf-8")
    with pytest.warns(slipmap.SlipmapWarning, match=message):
        slipmap.open_run(tmp_path)
