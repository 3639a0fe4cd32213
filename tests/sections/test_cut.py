"""Sections cut from a ground model."""

from dataclasses import replace

import numpy as np
import pytest

from slipmap import Ellipsoid, GroundModel, InputError, analyze_surface
from slipmap.sections import analyze_section
from slipmap.sections.cut import compare_with_section, cut_section, cut_surface
from slipmap.verification._slopes import fredlund_krahn
from slipmap.verification.sections import fredlund_krahn_section


def hillside(azimuth, table=None, **water):
    """Return a 2:1 slope that faces `azimuth` with its toe through (0, 0), and a long cylinder in it."""
    x, y = np.meshgrid(np.arange(-300.0, 301), np.arange(300.0, -301, -1))
    east, north = np.sin(np.radians(azimuth)), np.cos(np.radians(azimuth))
    model = GroundModel.from_arrays(
        np.clip(-(x * east + y * north) / 2, 0, 10),
        1.0,
        origin=(-300.5, 300.5),
        cohesion=15,
        friction=25,
        unit_weight=19,
        water={"table": table, **water},
        seismic={"kh": 0.1},
        surcharge={"load": 10},
    )
    return model, Ellipsoid((-6 * east, -6 * north, 18), (21, 1, 21), azimuth, cylinder_length=500)


@pytest.mark.parametrize("condition", ["dry", "ru 0.25", "seam, piezometric"])
def test_zhangs_ellipsoid_gives_the_fredlund_and_krahn_section(condition):
    comparison = compare_with_section(*fredlund_krahn(condition), "bishop")
    expected = analyze_section(*fredlund_krahn_section(condition), "bishop").fos["bishop"]
    assert comparison.result.fos["bishop"] == pytest.approx(expected, rel=0.003)
    assert comparison.ratio["bishop"] > 1.02


@pytest.mark.parametrize(
    ("azimuth", "water"),
    [(0, {}), (125, {"table": 4.0}), (250, {"table": 4.0, "artesian": True, "unit_weight": 10.5})],
)
def test_a_long_cylinder_has_the_f_of_its_section(azimuth, water):
    model, cylinder = hillside(azimuth, **water)
    short, long = (
        compare_with_section(model, replace(cylinder, cylinder_length=length), "bishop").ratio["bishop"]
        for length in (250, 500)
    )
    # The ends add strength in inverse proportion to the length, so this is the limit without them.
    assert 2 * long - short == pytest.approx(1, abs=0.005)


def test_a_tilted_ellipsoid_is_traced_to_its_own_depth():
    model, cylinder = hillside(125)
    ellipsoid = replace(cylinder, center=(-8.0, 6.0, 9.0), semi_axes=(22, 15, 7), tilt=20, cylinder_length=0)
    cut = cut_surface(model, ellipsoid)
    depth = np.max(cut.section.ground_at(cut.points[:, 0]) - cut.points[:, 1])
    assert depth == pytest.approx(analyze_surface(model, ellipsoid, "bishop").depth, rel=0.01)


def test_a_line_is_measured_from_its_start_and_must_stay_on_data():
    model, _ = hillside(270)
    section = cut_section(model, (30, 40), (-6, -8))
    assert section.x[-1] == pytest.approx(60)
    assert section.ground_at([0, 30, 60]) == pytest.approx([10, 6, 0])
    with pytest.raises(InputError, match="no data at x = 30"):
        cut_section(model, (0, 0), (400, 0))
