"""What the map kernels of Janbu's, Spencer's and the upper-bound method must all do."""

import math

import numpy as np
import pytest

from slipmap import solve
from slipmap.solvers import columns as col
from slipmap.solvers import reasons
from slipmap.solvers.method import get_method
from tests.solvers.rough_masses import changed, enlarged, mirrored, rough_mass, shifted, slab

pytestmark = pytest.mark.parametrize("method", ["janbu", "spencer", "upper_bound"])
STRENGTHS = (col.COHESION, col.SIDE_COHESION, col.TAN_PHI, col.SIDE_TAN_PHI)


def factor(method, mass):
    fos, code = get_method(method).kernel(mass.table, mass.frame)
    assert reasons.NAMES[code] == "ok"
    return fos


@pytest.mark.parametrize("seed", range(4))
def test_mirroring_moving_and_scaling_leave_f_alone(method, seed):
    mass = rough_mass(seed, 35)
    for other in (mirrored(mass), shifted(mass, 4000.0, -900.0, 2500.0), enlarged(mass, 40.0)):
        assert factor(method, other) == pytest.approx(factor(method, mass), rel=1e-3)


@pytest.mark.parametrize("seed", range(4))
def test_f_is_proportional_to_strength_and_falls_with_water_and_shaking(method, seed):
    mass = rough_mass(seed, 35)
    fos = factor(method, mass)
    assert factor(method, changed(mass, {STRENGTHS: 1.7})) == pytest.approx(1.7 * fos, rel=1e-3)
    assert factor(method, changed(mass, {(col.PORE_PRESSURE, col.SIDE_PORE_PRESSURE): 0.0})) > 1.03 * fos
    assert factor(method, changed(mass, {(col.PUSH, col.PUSH_MOMENT): 0.0})) > 1.03 * fos


@pytest.mark.parametrize(("cohesion", "friction", "ru"), [(0, 35, 0), (5, 30, 0.2), (20, 0, 0)])
def test_a_slab_has_the_f_of_the_infinite_slope(method, cohesion, friction, ru):
    mass, expected = slab(cohesion, friction, 25, ru)
    assert factor(method, mass) == pytest.approx(expected, rel=1e-3)
    assert solve(mass, method).fos == pytest.approx(expected, rel=1e-3)


@pytest.mark.parametrize("seed", range(4))
def test_the_kernel_is_near_the_full_solve_and_changes_no_input(method, seed):
    mass = rough_mass(seed, get_method(method).map_columns)
    table, frame = mass.table.copy(), mass.frame.copy()
    assert factor(method, mass) == pytest.approx(solve(rough_mass(seed, 110), method).fos, rel=0.03)
    assert np.array_equal(mass.table, table)
    assert np.array_equal(mass.frame, frame)


def test_holes_and_broken_rows_do_not_change_a_slab(method):
    mass, expected = slab(5, 30, 25)
    for rows, columns in ((slice(4, 14), slice(6, 14)), (slice(16, 22), slice(9, 10))):
        mass.table[[col.AREA, col.HEIGHT, col.WEIGHT], rows, columns] = 0.0
    assert factor(method, mass) == pytest.approx(expected, rel=2e-3)


def test_a_mass_of_one_column_is_solved(method):
    mass, expected = slab(5, 30, 25, size=1)
    assert factor(method, mass) == pytest.approx(expected, rel=1e-3)


def test_level_ground_gives_a_reason_and_no_number(method):
    mass = changed(slab(5, 30, 25)[0], {(col.BASE, col.SLOPE_X, col.CORNER_BASE): 0.0})
    mass.frame[col.AXIS_X] = 0.0
    fos, code = get_method(method).kernel(mass.table, mass.frame)
    assert math.isnan(fos)
    assert code == reasons.NO_DRIVING_FORCE
    assert (solve(mass, method).fos, solve(mass, method).reason) == (None, "no_driving_force")


def test_a_mass_with_no_strength_has_f_zero(method):
    mass = changed(rough_mass(0, 35), {STRENGTHS: 0.0})
    assert factor(method, mass) == solve(mass, method).fos == 0.0
