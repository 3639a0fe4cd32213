"""Single surfaces against closed forms, and the symmetries that any F must have."""

import numpy as np
import pytest
from scipy import ndimage

import slipmap
from slipmap.solvers.columns import WEIGHT
from tests.terrains import SOIL, cap, hills, plane

SIMPLE = ["ordinary", "bishop", "janbu_simplified"]


def fos(model, surface, methods=SIMPLE, columns=200):
    return np.array(list(slipmap.analyze_surface(model, surface, methods, columns=columns).fos.values()))


def infinite_slope(slope, depth, cohesion=20.0, friction=30.0, weight=19.0, ru=0.0, kh=0.0):
    sine, cosine = np.sin(np.radians(slope)), np.cos(np.radians(slope))
    stress = weight * depth
    normal = stress * cosine * (cosine - kh * sine) - ru * stress
    return (cohesion + normal * np.tan(np.radians(friction))) / (stress * cosine * (sine + kh * cosine))


@pytest.mark.parametrize(("ru", "kh"), [(0.0, 0.0), (0.2, 0.15)])
def test_long_slabs_approach_the_infinite_slope(ru, kh):
    materials = {"soil": SOIL, "rock": SOIL | {"cohesion": 500.0}}
    layers = [{"material": "soil", "thickness": 2.0}, {"material": "rock"}]
    errors = []
    for radius in (2e3, 2e4, 2e5):
        half = 1.2 * np.sqrt(2 * radius * 100)
        tables = {"materials": materials, "layers": layers, "water": {"ru": ru}, "seismic": {"kh": kh}}
        model = plane(30, half=half, cell=half / 100, **tables)
        found = fos(model, cap(30, radius, 100, floor="soil"), columns=600)
        errors.append(abs(found / infinite_slope(30, 2.0, ru=ru, kh=kh) - 1))
    assert np.all(errors[2] < errors[0])
    assert np.all(errors[2] < 0.01)


@pytest.mark.parametrize("azimuth", [270.0, 33.0])
def test_a_thin_tilted_ellipsoid_approaches_the_infinite_slope(azimuth):
    model = plane(25, azimuth, half=600, cell=10, cohesion=0.0)
    lens = slipmap.Ellipsoid((0, 0, 0), (500, 400, 2), azimuth, tilt=25)
    assert fos(model, lens) == pytest.approx(infinite_slope(25, 1, cohesion=0), rel=0.005)


def test_cohesive_sphere_matches_its_integrals():
    # Moments give 1.402 in closed form. Janbu's value is the force balance integrated by quadrature.
    slope = np.degrees(np.arctan(0.5))
    nodes, weights = np.polynomial.legendre.leggauss(400)
    polar, around = np.meshgrid((nodes + 1) * np.pi / 6, np.linspace(0, 2 * np.pi, 2000, endpoint=False))
    area, tilt = np.sin(polar) * weights, np.radians(slope)
    x = np.sin(polar) * np.cos(around) * np.cos(tilt) + np.cos(polar) * np.sin(tilt)
    z = np.sin(polar) * np.cos(around) * np.sin(tilt) - np.cos(polar) * np.cos(tilt)
    janbu = 0.1 * np.sum(area * np.hypot(x, z) / -z) / np.sum(area * x * (np.cos(polar) - 0.5) / np.cos(tilt))
    model = plane(slope, half=2, cell=0.05, cohesion=0.1, friction=0.0, unit_weight=1.0)
    assert fos(model, cap(slope, 1, 0.5), columns=None) == pytest.approx([1.402, 1.402, janbu], rel=0.002)


@pytest.mark.parametrize("seed", range(4))
def test_azimuth_and_position_change_nothing(seed):
    azimuth, east, north = np.random.default_rng(seed).uniform([0, 2e5, 4e6], [360, 8e5, 9e6])
    tables = {"water": {"depth": 3.0}, "seismic": {"kh": 0.1}}
    moved = fos(
        plane(32, azimuth, center=(east, north), **tables), cap(32, 50, 9, azimuth, (east, north), 1.5)
    )
    assert moved == pytest.approx(fos(plane(32, **tables), cap(32, 50, 9, stretch=1.5)), rel=5e-4)


def on_hills(transform=lambda dem: dem, center=(235.0, 245.0), azimuth=200.0, scale=1.0, **tables):
    dem = hills(seed=3)
    top = dem[23, 23]
    model = slipmap.GroundModel.from_arrays(transform(dem) * scale, 10 * scale, **(SOIL | tables))
    x, y = center
    surface = slipmap.Ellipsoid(
        (x * scale, y * scale, (top + 130) * scale), (150 * scale, 170 * scale, 150 * scale), azimuth
    )
    return fos(model, surface, columns=80)


@pytest.fixture(scope="module")
def downhill():
    dem = ndimage.uniform_filter(hills(seed=3), 13)
    return np.degrees(np.arctan2(dem[23, 22] - dem[23, 24], dem[24, 23] - dem[22, 23])) % 360


def test_mirroring_and_quarter_turns_of_rough_ground_change_nothing(downhill):
    expected = on_hills(azimuth=downhill)
    assert on_hills(np.fliplr, (245.0, 245.0), 360 - downhill) == pytest.approx(expected, rel=1e-6)
    assert on_hills(np.rot90, (235.0, 235.0), downhill - 90) == pytest.approx(expected, rel=1e-6)


def test_scaling_lengths_and_cohesion_together_changes_nothing(downhill):
    scaled = on_hills(azimuth=downhill, scale=7.0, cohesion=140.0)
    assert scaled == pytest.approx(on_hills(azimuth=downhill), rel=1e-6)


@pytest.mark.parametrize(
    ("change", "sign"),
    [
        ({"cohesion": 25.0}, 1),
        ({"friction": 33.0}, 1),
        ({"water": {"ru": 0.1}}, -1),
        ({"water": {"depth": 2.0}}, -1),
        ({"seismic": {"kh": 0.05}}, -1),
    ],
)
def test_strength_raises_f_and_loads_lower_it(downhill, change, sign):
    assert np.all(sign * (on_hills(azimuth=downhill, **change) - on_hills(azimuth=downhill)) > 0)


def test_a_surcharge_on_a_cohesive_cap_adds_its_own_moment():
    bare, loaded = (
        fos(plane(30, friction=0.0, **load), cap(30, 50, 9), ["bishop"])
        for load in ({}, {"surcharge": {"load": 40.0}})
    )
    rim_squared, sine = 50**2 - 41**2, 0.5
    soil = 19 * np.pi * rim_squared**2 / 4 * sine
    surcharge = 40 * np.pi * rim_squared * np.cos(np.radians(30)) * 41 * sine
    assert loaded / bare == pytest.approx(soil / (soil + surcharge), rel=1e-3)


def test_a_slide_a_few_cells_long_is_as_accurate_as_a_large_one():
    surface = cap(35, 30, 7)
    assert fos(plane(35, half=90, cell=15), surface) == pytest.approx(
        fos(plane(35, cell=0.5), surface), rel=1e-3
    )


def test_a_slide_between_cell_centres_is_still_solved():
    surface = cap(35, 10, 2, center=(0, 0))
    coarse = plane(35, half=105, cell=30)
    assert fos(coarse, surface) == pytest.approx(fos(plane(35, cell=0.5), surface), rel=1e-3)


def test_splitting_a_material_into_layers_changes_nothing():
    layers = [{"material": "a", "thickness": 1.5}, {"material": "b", "bottom": -3.0}, {"material": "a"}]
    layered = plane(30, materials={"a": SOIL, "b": SOIL}, layers=layers)
    assert fos(layered, cap(30, 50, 9)) == pytest.approx(fos(plane(30), cap(30, 50, 9)), rel=1e-9)


def test_saturated_weight_applies_below_the_water_table_only():
    model = plane(30, saturated_unit_weight=22.0, water={"depth": 3.0})
    mass = slipmap.cut_columns(model, cap(30, 50, 9), 300)
    wet = 9 - 3 * np.cos(np.radians(30))
    dry_and_wet, below = (np.pi * depth**2 * (50 - depth / 3) for depth in (9, wet))
    assert mass.volume == pytest.approx(dry_and_wet, rel=1e-4)
    assert mass.table[WEIGHT].sum() == pytest.approx(19 * dry_and_wet + 3 * below, rel=1e-4)


@pytest.mark.parametrize("level", [40.0, 400.0])
def test_full_submergence_equals_buoyant_weight(level):
    methods, surface = ["bishop", "janbu_simplified"], cap(30, 50, 9)
    buoyant = fos(plane(30, unit_weight=19 - 9.81), surface, methods)
    assert fos(plane(30, water={"table": level}), surface, methods) == pytest.approx(buoyant, rel=5e-4)


def test_a_sphere_without_an_azimuth_slides_down_the_fall_line():
    sphere = cap(30, 50, 9, azimuth=123.0)
    result = slipmap.analyze_surface(plane(30, 123.0), slipmap.Ellipsoid(sphere.center, sphere.semi_axes))
    assert result.azimuth == pytest.approx(123.0, abs=0.05)


def test_level_ground_gives_a_reason_and_no_number():
    result = slipmap.analyze_surface(plane(0), cap(0, 50, 9), SIMPLE)
    assert result.to_dict()["reasons"] == dict.fromkeys(SIMPLE, "no_driving_force")
    assert set(result.fos.values()) == {None}


@pytest.mark.parametrize(
    ("surface", "cause"),
    [
        (cap(30, 50, -5), "does not cut the ground"),
        (cap(30, 500, 30), "edge of the DEM"),
        (cap(30, 20, 19), "overhangs"),
        (cap(30, 50, 9, center=(9000, 0)), "edge of the DEM"),
    ],
)
def test_an_unusable_surface_is_refused_with_its_cause(surface, cause):
    with pytest.raises(slipmap.InputError, match=cause):
        slipmap.analyze_surface(plane(30), surface)


def test_the_two_banks_of_a_gully_are_separate_masses_on_any_columns():
    x = np.arange(-100.0, 101.0, 2.0)
    model = slipmap.GroundModel.from_arrays(
        np.tile(np.minimum(abs(x), 30), (101, 1)), 2.0, origin=(-101, 101), **SOIL
    )
    east = slipmap.Ellipsoid((0, 0, 60.5), (60, 60, 60), 270, through=(20, 0))
    west = slipmap.Ellipsoid((0, 0, 60.5), (60, 60, 60), 90, through=(-20, 0))
    coarse, fine = (slipmap.cut_columns(model, east, count).volume for count in (12, 300))
    assert coarse == pytest.approx(fine, rel=0.03)
    assert fos(model, west) == pytest.approx(fos(model, east), rel=1e-6)


@pytest.mark.parametrize(("parameter", "method"), [("cohesion", "bishop"), ("friction", "janbu_simplified")])
def test_back_calculated_strength_gives_f_of_one(parameter, method):
    surface = cap(40, 50, 9)
    value = slipmap.back_calculate(plane(40, cohesion=5.0), surface, parameter, method, columns=200)
    assert fos(plane(40, **{"cohesion": 5.0, parameter: value}), surface, [method]) == pytest.approx(
        1, abs=1e-4
    )


def test_no_cohesion_is_back_calculated_where_friction_alone_holds():
    assert slipmap.back_calculate(plane(15), cap(15, 50, 9), "cohesion") is None


def test_a_raster_of_a_sphere_gives_the_spheres_f():
    sphere = cap(30, 50, 9)
    east, north = np.meshgrid(np.arange(-60, 60.1, 0.25), np.arange(60, -60.1, -0.25))
    chord = 50**2 - (east - sphere.center[0]) ** 2 - north**2
    raster = slipmap.RasterSurface(sphere.center[2] - np.sqrt(np.where(chord > 0, chord, np.nan)))
    model = plane(30, cell=0.25)
    assert fos(model, raster) == pytest.approx(fos(model, sphere), rel=2e-3)
