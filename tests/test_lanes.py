"""Vector lanes, and tuples passed by reference, against NumPy."""

import math
from contextlib import nullcontext
from typing import NamedTuple

import numba
import numpy as np
import pytest

from slipmap.by_reference import by_reference
from slipmap.elementwise import power
from slipmap.lanes import bits_at, gather_pairs, lane_max, lane_sum, positions, spans, where


@by_reference
class Rows(NamedTuple):
    values: np.ndarray
    scale: float


@numba.njit
def exercise(rows, out):
    total = greatest = 0.0
    bits = 0
    for k in spans(out, out.size):
        first, second = gather_pairs(rows.values, math.floor(0.5 * positions(k)))
        out[k] = where(first > second, math.sqrt(abs(first)) * rows.scale, -second / 3.0)
        total += out[k]
        greatest = where(out[k] > greatest, out[k], greatest)
        bits |= bits_at(first > second, k)
    return lane_sum(total), lane_max(greatest), bits


@pytest.mark.parametrize("precision", [np.float32, np.float64])
def test_lanes_compute_what_numpy_does_in_the_same_precision(precision):
    values = np.random.default_rng(0).normal(size=40).astype(precision)
    out = np.zeros(48, precision)
    total, greatest, bits = exercise(Rows(values, 1.7), out)
    first, second = values[np.arange(48) // 2], values[np.arange(48) // 2 + 1]
    np.testing.assert_array_equal(out, np.where(first > second, np.sqrt(abs(first)) * 1.7, -second / 3.0))
    assert (total, greatest) == (pytest.approx(out.sum(), rel=1e-6), out.max())
    assert bits == sum(1 << int(index) for index in np.flatnonzero(first > second))


@numba.njit
def _powers(base, exponent, out):
    for k in spans(out, out.size):
        out[k] = power(base[k], exponent[k])


@pytest.mark.parametrize(("precision", "tolerance"), [(np.float32, 1e-5), (np.float64, 2e-8)])
def test_powers_are_numpys(precision, tolerance):
    base, exponent = (
        np.geomspace(1e-12, 1e12, 64, dtype=precision),
        np.linspace(-1.7, 1.3, 64, dtype=precision),
    )
    out = np.empty_like(base)
    _powers(base, exponent, out)
    np.testing.assert_allclose(out, base.astype(float) ** exponent, rtol=tolerance)


@pytest.mark.parametrize(("size", "fails"), [(16, False), (15, True)])
def test_a_span_beyond_an_array_is_caught_where_indices_are_checked(size, fails):
    @numba.njit(boundscheck=True)
    def clear(values):
        for k in spans(values, values.size):
            values[k] = 0.0

    with pytest.raises(IndexError) if fails else nullcontext():
        clear(np.ones(32)[:size])
