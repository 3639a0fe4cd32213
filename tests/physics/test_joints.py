from dataclasses import replace

import numpy as np
import pytest

import slipmap
from slipmap.sections import Layer, Polyline
from slipmap.verification import ground_models as problems
from slipmap.verification._slopes import plan_grid
from slipmap.verification.wedges import PLUNGE, WEDGES
from tests.terrains import CORNER, cap, hill_model, plane, write_project, write_raster

ROCK = {"cohesion": 200.0, "friction": 40.0, "unit_weight": 25.0}
BEDS = {"dip": 30.0, "dip_direction": 270.0, "cohesion": 10.0, "friction": 25.0}
WEDGE = WEDGES["symmetric, c and φ"]


def slate(**changes):
    return {"slate": ROCK | {"joints": [BEDS | changes]}}


def strength_on(model, dip, direction):
    profiles = model.profiles([0.0], [0.0])
    slope, azimuth = np.tan(np.radians([dip])), np.radians(direction)
    gradient = -slope * np.sin(azimuth), -slope * np.cos(azimuth)
    return profiles.shear_strength(profiles.ground - 5, np.array([100.0]), 0.0, gradient=gradient)[0]


def test_strength_passes_smoothly_from_the_joints_to_the_rocks():
    model = plane(30, materials=slate(tolerance=5, transition=10))
    found = np.array([strength_on(model, dip, 270) for dip in np.arange(30, 51)])
    np.testing.assert_allclose(found[:6], 10 + 100 * np.tan(np.radians(25)))
    np.testing.assert_allclose(found[15:], 200 + 100 * np.tan(np.radians(40)))
    assert 0 < np.diff(found[5:16]).min() < 0.04 * np.ptp(found)
    assert strength_on(model, 30, 90) == pytest.approx(found[-1])


def test_joints_never_strengthen_a_rock():
    assert strength_on(plane(30, materials=slate(cohesion=900.0)), 30, 270) == pytest.approx(
        200 + 100 * np.tan(np.radians(40))
    )


def test_turning_the_ground_and_its_joints_together_changes_nothing():
    fos = []
    for azimuth in (270.0, 37.0, 160.0):
        model = plane(35, azimuth, materials=slate(dip_direction=(azimuth + 12) % 360, tolerance=10))
        surface = cap(35, 60, 6, azimuth)
        fos.append(
            [
                slipmap.analyze_surface(model, surface, columns=100).fos["bishop"],
                slipmap.compare_with_section(model, surface, "bishop").result.fos["bishop"],
            ]
        )
    np.testing.assert_allclose(fos, [fos[0]] * 3, rtol=0.004)
    intact = slipmap.analyze_surface(plane(35, materials={"rock": ROCK}), cap(35, 60, 6), columns=100)
    assert fos[0][0] < 0.8 * intact.fos["bishop"]


@pytest.mark.parametrize("outside", [np.nan, None])
def test_a_wedge_given_as_a_raster_that_stops_at_the_ground(outside):
    model = problems.jointed_slope(WEDGE, 0.5)
    x, y, _ = plan_grid(-12.0, 48.0, 34.0, 0.5)
    ground, base = model.config.terrain.dem, PLUNGE * x + abs(y)
    surface = slipmap.RasterSurface(np.where(base < ground, base, outside or ground), 270.0)
    assert slipmap.analyze_surface(model, surface).fos["bishop"] == pytest.approx(
        WEDGE.equilibrium_fos(), rel=0.02
    )


@pytest.mark.parametrize("sign", [1, -1])
def test_a_section_slides_on_a_bed_only_where_it_dips_out(sign):
    ground = np.array([(-20, 0), (0, 0), (10, 20), (60, 20)]) * (sign, 1)
    head = 20 / np.tan(np.radians(30))
    line = Polyline((np.array([(0, 0), (head, 20)]) * (sign, 1))[::sign])
    weight = 25 * 20 * (head - 10) / 2

    def fos(azimuth):
        layer = Layer(200, 40, 25, models={"joints": [BEDS]})
        section = slipmap.Section.build(ground[::sign], [layer], azimuth=azimuth)
        return slipmap.analyze_section(section, line, ["spencer", "upper_bound"]).fos

    for azimuth, cohesion, friction in ((90 * sign, 10, 25), (-90 * sign, 200, 40)):
        closed = (cohesion * 40 + weight * np.cos(np.radians(30)) * np.tan(np.radians(friction))) / (
            weight / 2
        )
        assert list(fos(azimuth).values()) == pytest.approx([closed] * 2, rel=1e-3)


@pytest.mark.parametrize("kind", ["plane", "wedge"])
def test_a_map_finds_the_slide_unaided(kind, tmp_path, quiet):
    search = {"volume": [300, 5000]}
    if kind == "plane":
        model, _, closed = problems.spur(1.0, search=search)
    else:
        model, closed = problems.jointed_slope(WEDGE, 1.0, search=search), WEDGE.equilibrium_fos()
    run = slipmap.run(model, tmp_path, surfaces="hotspots")
    assert run.min_fos == pytest.approx(closed, rel=0.02)
    worst = run.worst_surface()
    assert kind == "plane" or len(worst.ellipsoid.planes) == 2  # A very flat sphere is a plane too.
    assert worst.footprint.area == pytest.approx(worst.attributes["area"], rel=0.03)
    # The least F clips the wedge's head with a scarp, under which Spencer's method has no root.
    cell = slipmap.inspect(run, *run.summary["min_fos_at"], methods=["bishop", "janbu"])
    assert [each.fos for each in cell.solutions.values()] == pytest.approx([run.min_fos] * 2, rel=0.01)
    assert cell.base[0]["cohesion"] < 22


def test_dip_slopes_are_weaker_than_the_scarps_across_the_valley(tmp_path):
    valley = np.tile(abs(np.arange(48) - 23.5) * 10 * np.tan(np.radians(35)), (48, 1))
    model = hill_model(valley, {"shape": "ellipsoid"}, materials=slate(north="grid"))
    fos = slipmap.run(model, tmp_path).read()[10:-10]
    assert np.median(fos[:, 28:40]) < 0.5 * np.median(fos[:, 8:20])
    plain = slipmap.run(
        hill_model(valley, {"shape": "ellipsoid"}, materials={"rock": ROCK}), tmp_path / "plain"
    )
    assert np.median(fos[:, 8:20] / plain.read()[10:-10, 8:20]) == pytest.approx(1, abs=0.02)


def test_a_raster_of_directions_is_not_interpolated_through_north(tmp_path):
    directions = np.where(np.indices((26, 26)).sum(axis=0) % 2, 359.0, 1.0)
    write_raster(tmp_path / "beds.tif", directions, 20.0, (CORNER[0] - 13, CORNER[1] + 13))
    model = slipmap.GroundModel.from_config(
        write_project(tmp_path, materials=slate(dip_direction="beds.tif", tolerance=2, north="grid"))
    )
    profiles = model.profiles(CORNER[0] + np.linspace(50, 400, 30), CORNER[1] - 200)
    gradient = np.zeros(30), np.full(30, -np.tan(np.radians(30)))
    found = profiles.shear_strength(profiles.ground - 5, np.full(30, 100.0), 0.0, gradient=gradient)
    np.testing.assert_allclose(found, 10 + 100 * np.tan(np.radians(25)))


def test_dip_directions_may_be_from_true_north():
    """At Seattle, true north lies 16° east of the grid north of EPSG:5070."""

    def model(**north):
        materials = slate(dip=60.0, dip_direction=90.0, **north)
        place = {"origin": (-1_967_000.0, 3_011_000.0), "crs": "EPSG:5070"}
        return slipmap.GroundModel.from_arrays(np.zeros((9, 9)), 10.0, materials=materials, **place)

    def weakest(ground):
        profiles = ground.profiles(np.full(360, -1_966_950.0), 3_010_950.0)
        azimuths = np.radians(np.arange(360))
        gradient = -(3**0.5) * np.sin(azimuths), -(3**0.5) * np.cos(azimuths)
        found = profiles.shear_strength(profiles.ground - 5, np.full(360, 100.0), 0.0, gradient=gradient)
        return np.flatnonzero(found < found.min() + 5).mean()

    assert weakest(model(north="true")) == pytest.approx(106, abs=1)
    with pytest.warns(slipmap.SlipmapWarning, match="16° from true north"):
        assert weakest(model()) == pytest.approx(90)


def test_a_config_may_truncate_its_surface_on_planes():
    sets = problems.joint_sets(WEDGE)
    planes = [
        {"point": [0, 0, 0], "dip": each["dip"], "dip_direction": each["dip_direction"]} for each in sets
    ]
    sphere = replace(problems.on_planes(sets), planes=())
    surface = {"center": sphere.center, "semi_axes": sphere.semi_axes, "azimuth": 270, "planes": planes}
    found = slipmap.analyze_surface(problems.jointed_slope(WEDGE, 0.5, surface=surface), columns=100)
    assert found.fos["bishop"] == pytest.approx(WEDGE.equilibrium_fos(), rel=0.005)
