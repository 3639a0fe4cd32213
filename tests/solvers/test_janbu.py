"""The generalized Janbu method against the equations of Zhang et al. (2005), by their numbers."""

from types import SimpleNamespace

import numpy as np
import pytest

from slipmap import cut_columns
from slipmap.solvers import columns as col
from slipmap.solvers import janbu, reasons
from slipmap.verification._slopes import fredlund_krahn
from tests.solvers.rough_masses import mirrored, rough_mass, slab


def solved(mass, blocks=janbu.SURFACE_BLOCKS):
    solution = janbu.solve(mass, blocks)
    found = SimpleNamespace(fos=solution.fos, **{k: np.nan_to_num(v) for k, v in solution.details.items()})
    found.inside = np.isfinite(solution.details["weight"])
    found.cosine = 1 / np.hypot(1, found.slope)
    found.sine = found.slope * found.cosine
    found.normal_z = 1 / np.sqrt(1 + np.sum(found.slope**2, axis=0))
    return found


def before(pair):
    """Return the value on each block's face toward −x and toward −y."""
    return np.stack([np.roll(pair[0], 1, axis=1), np.roll(pair[1], 1, axis=0)])


def beyond(pair):
    """Return the value of each block's neighbour toward +x and toward +y."""
    return np.stack([np.roll(pair[0], -1, axis=1), np.roll(pair[1], -1, axis=0)])


@pytest.mark.parametrize("seed", range(4))
def test_every_block_balances_its_forces(seed):
    mass = rough_mass(seed)
    b = solved(mass)
    sideways = (
        b.base_shear * b.cosine - b.normal * b.normal_z * b.slope - b.push + before(b.thrust) - b.thrust
    )
    upward = (
        b.normal * b.normal_z - b.weight + np.sum(b.base_shear * b.sine + before(b.shear) - b.shear, axis=0)
    )
    assert np.abs(sideways).max() < 1e-7 * b.weight.max()  # equations 1 and 2
    assert np.abs(upward).max() < 1e-7 * b.weight.max()  # equation 3
    assert np.abs(b.shear).max(axis=(1, 2)).min() > 0.02 * b.weight.max()
    assert not b.thrust[b.face_height == 0].any()
    totals = mass.table[[col.WEIGHT, col.PUSH, col.PUSH_Y]].sum(axis=(1, 2))
    assert [b.weight.sum(), b.push[0].sum(), -b.push[1].sum()] == pytest.approx(totals)


@pytest.mark.parametrize("seed", range(4))
def test_strength_and_factors_follow_their_definitions(seed):
    b = solved(rough_mass(seed))
    coulomb = b.cohesion + (b.normal - b.pore_force) * b.tan_phi
    assert b.strength == pytest.approx(coulomb, abs=1e-6 * b.weight.max())  # equation 6
    mobilised = b.base_shear / np.where(b.inside, b.strength, 1)
    assert (mobilised - beyond(mobilised))[b.face_height > 0] == pytest.approx(0, abs=1e-9)
    shear = np.sqrt(
        np.sum(b.base_shear**2, axis=0) + 2 * np.prod(b.base_shear * b.sine, axis=0)
    )  # equation 29
    assert b.local_fos[b.inside] == pytest.approx(b.strength[b.inside] / shear[b.inside])  # equation 30
    assert b.fos == pytest.approx(b.strength.sum() / shear.sum())  # equation 32
    along, across = b.base_shear * b.cosine
    assert b.local_direction[b.inside] == pytest.approx(np.degrees(np.arctan2(-across, along))[b.inside])


def moment_errors(b):
    """Return what equations 5 and 4 leave unbalanced, over the moments of the shear, for all blocks."""
    height, height_before = b.face_height / 3, before(b.face_height) / 3
    rise = b.slope * b.width / 2
    shear = (b.shear + before(b.shear)) * b.width / 2
    thrust = b.thrust * (height + rise) - before(b.thrust) * (height_before - rise)
    push = b.push * b.push_height * (b.face_height + before(b.face_height)) / 2
    return np.abs(shear - thrust - push).sum(axis=(1, 2)) / np.abs(shear).sum(axis=(1, 2))


@pytest.mark.parametrize("seed", [0, 2])
def test_moments_balance_up_to_terms_that_vanish_with_the_blocks(seed):
    mass = rough_mass(seed, 315)
    coarse, middle, fine = (moment_errors(solved(mass, (count, count))) for count in (9, 21, 45))
    assert np.all(middle < 0.4 * coarse)
    assert np.all(fine < 0.5 * middle)
    assert np.all(fine < 0.03)


def test_a_symmetric_mass_has_a_symmetric_field_that_is_safest_at_its_edges():
    b = solved(cut_columns(*fredlund_krahn("dry"), 105))
    assert b.local_fos == pytest.approx(b.local_fos[::-1], rel=1e-3)
    assert b.local_direction == pytest.approx(0, abs=0.05)
    assert b.local_fos[len(b.inside) // 2].max() < b.fos < b.local_fos[0].max()


def test_a_sideways_push_turns_a_slab_by_the_angle_of_the_resultant():
    mass, fos = slab(0, 35, 20)
    mass.table[col.PUSH_Y] = 0.1 * mass.table[col.WEIGHT]
    b, dip = solved(mass), np.radians(20)
    assert b.fos == pytest.approx(fos * np.sin(dip) / np.hypot(np.sin(dip), 0.1), rel=2e-3)
    assert np.median(b.local_direction) == pytest.approx(
        np.degrees(np.arctan(0.2 / np.sin(2 * dip))), abs=0.1
    )


def fields(mass):
    local = np.zeros((2, *mass.table.shape[1:]))
    return janbu.local_fields(mass.table, mass.frame, *local), local


def test_local_fields_cover_the_mass_and_mirror_with_it():
    mass = rough_mass(0, 33)
    outcome, local = fields(mass)
    assert outcome == janbu.factor(mass.table, mass.frame)
    assert np.array_equal(np.isfinite(local), [mass.table[col.AREA] > 0] * 2)
    assert np.nanmin(local[0]) < outcome[0] < np.nanmax(local[0])
    assert np.nanmedian(local[1]) < 0  # The ground falls toward −y.
    reflected = fields(mirrored(mass))[1][:, -2::-1] * np.reshape([1, -1], (2, 1, 1))
    assert reflected == pytest.approx(local[:, :-1], rel=1e-2, abs=1e-2, nan_ok=True)


def test_maps_refuse_a_mass_whose_halves_slide_apart():
    mass = slab(0, 35, 20)[0]
    mass.table[col.SLOPE_Y, :10], mass.table[col.SLOPE_Y, 12:] = 0.4, -0.4
    mass.table[[col.AREA, col.WEIGHT], 10:12] = 0.0
    assert janbu.solve(mass).details["coherence"] < 0.8
    assert janbu.factor(mass.table, mass.frame)[1] == reasons.OPPOSED_SLIDING


def test_a_row_that_nothing_holds_fails_with_a_reason_and_no_fields():
    mass = slab(5, 30, 25)[0]
    mass.table[[col.COHESION, col.TAN_PHI], :8] = 0.0
    (fos, code), local = fields(mass)
    assert np.isnan(fos)
    assert code == reasons.NOT_CONVERGED
    assert np.isnan(local).all()
