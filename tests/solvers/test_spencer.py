"""Spencer's method against the equations of Chen (2007), numbered as they are there."""

import numpy as np
import pytest

from slipmap import cut_columns, solve
from slipmap.solvers import columns as col
from slipmap.verification import sphere
from slipmap.verification._slopes import fredlund_krahn
from tests.solvers.rough_masses import mirrored, rough_mass, slab


def forces(mass):
    """Return the solution, and for each column in the mass its fields, base force and net force."""
    solution, inside = solve(mass, "spencer"), mass.table[col.AREA] > 0
    cells, base = mass.table[:, inside], solution.details["base_force"][inside].T
    return solution, cells, base, base + np.array([-cells[col.PUSH], cells[col.PUSH_Y], -cells[col.WEIGHT]])


@pytest.mark.parametrize("seed", range(4))
def test_the_mass_balances_its_forces_and_its_moment(seed):
    solution, cells, base, net = forces(rough_mass(seed))
    weight = cells[col.WEIGHT].sum()
    assert net.sum(axis=1) / weight == pytest.approx(0, abs=1e-6)  # equations 35 and 36
    moment = np.sum(cells[col.X] * net[2] - cells[col.BASE] * base[0] + cells[col.PUSH_MOMENT])
    assert moment / (weight * np.ptp(cells[col.X])) == pytest.approx(0, abs=1e-6)  # equation 37
    assert abs(solution.details["rho"]) > 1


@pytest.mark.parametrize("seed", range(4))
def test_every_column_is_at_failure_and_pushes_its_neighbours_at_beta(seed):
    solution, cells, base, net = forces(rough_mass(seed))
    beta, rho = np.radians([solution.details["beta"], solution.details["rho"]])
    tolerance = 1e-8 * cells[col.WEIGHT].max()
    assert net[2] == pytest.approx(net[0] * np.tan(beta), abs=tolerance)  # equation 34
    slope = cells[col.SLOPE_X]
    upward = np.array([-slope, -cells[col.SLOPE_Y], np.ones_like(slope)])
    secant = np.linalg.norm(upward, axis=0)
    normal, area = np.sum(base * upward, axis=0) / secant, cells[col.AREA] * secant
    strength = cells[col.COHESION] * area + (normal - cells[col.PORE_PRESSURE] * area) * cells[col.TAN_PHI]
    shear = base - normal * upward / secant
    assert np.linalg.norm(shear, axis=0) == pytest.approx(strength / solution.fos, abs=tolerance)
    along = (shear[0] + shear[2] * slope) / np.hypot(1, slope)
    assert along == pytest.approx(np.cos(rho) * strength / solution.fos, abs=tolerance)


def test_the_lateral_angle_vanishes_with_symmetry_and_flips_with_a_mirror():
    assert solve(cut_columns(*fredlund_krahn("dry"), 60), "spencer").details["rho"] == pytest.approx(
        0, abs=1e-3
    )
    mass = rough_mass(0)
    one, other = (solve(each, "spencer").details for each in (mass, mirrored(mass)))
    assert (other["beta"], other["rho"]) == pytest.approx((one["beta"], -one["rho"]))


def test_a_slab_that_dips_askew_has_the_f_of_its_true_dip():
    mass = slab(0, 35, 20)[0]
    mass.table[col.SLOPE_Y] = 0.2
    mass.table[col.BASE] += 0.2 * mass.table[col.Y]
    expected = np.tan(np.radians(35)) / np.hypot(np.tan(np.radians(20)), 0.2)
    assert solve(mass, "spencer").fos == pytest.approx(expected, rel=1e-6)


def test_the_frictionless_sphere_has_no_root_and_gets_no_number():
    # Moments need F = 1.402, and forces need more than 1.55 at every inclination.
    solution = solve(cut_columns(*sphere.problem(), 60), "spencer")
    assert (solution.fos, solution.reason) == (None, "not_converged")
