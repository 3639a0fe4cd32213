"""Suction s presses the grains together with the stress s·Se (Lu, Godt and Wu 2010).

The effective saturation Se follows from the curve of van Genuchten (1980), or that of Fredlund and Xing (1994).
"""

import math
from collections.abc import Callable, Collection
from typing import Any

from slipmap.arrays import Floats
from slipmap.elementwise import greater, lesser, logarithm, positive, power
from slipmap.jit import formula, inner
from slipmap.lanes import lane_sum, spans, where
from slipmap.physics import points

#: The keys of a material, with values that stand for one without that curve. Suctions are in kPa.
KEYS = {
    "max_suction": 1e6,
    "vg_alpha": 0.0,
    "vg_n": 0.0,
    "fx_a": 0.0,
    "fx_n": 1.0,
    "fx_m": 1.0,
    "fx_r": 1.0,
    "residual_water_content": 0.0,
    "saturated_water_content": 1.0,
}
#: No drawn property multiplies a row. The cohesion that suction adds follows the drawn friction by itself.
SCALED: dict[str, slice] = {}
#: A layer's parameters. Those of a curve are multiplied by its share, as in `hoek_brown`. Fredlund and Xing's are
#: left out unless some material has them.
_CAP, _VG_SHARE, _ALPHA, _N, _FX_SHARE, _FX_A, _FX_N, _FX_M, _FX_R, _FX_RESIDUAL = range(10)
#: The suction at which Fredlund and Xing's soil is dry, kPa.
_DRY = 1e6
_TINY = 1e-12


def parameter_rows(value_of: Callable[[str], Any], given: Collection[str]) -> list[Any]:
    """Return a layer's parameters, or none unless suction is asked for, which gives every material its cap."""
    if "max_suction" not in given:
        return []
    rows = [value_of("max_suction"), 1.0 * (value_of("vg_n") > 0), value_of("vg_alpha"), value_of("vg_n")]
    if "fx_a" in given:
        share = 1.0 * (value_of("fx_a") > 0)
        own = [*(value_of(key) for key in ("fx_a", "fx_n", "fx_m", "fx_r")), _residual_share(value_of)]
        rows += [share, *(share * value for value in own)]
    return rows


def _residual_share(value_of: Callable[[str], Any]) -> Any:
    return value_of("residual_water_content") / value_of("saturated_water_content")


@formula
def van_genuchten(suction: Any, alpha: Any, n: Any) -> Any:
    """Return the effective saturation at a suction in kPa; `alpha` is in 1/kPa."""
    return power(1.0 + power(alpha * suction + _TINY, n), 1.0 / n - 1.0)


@formula
def fredlund_xing(suction: Any, a: Any, n: Any, m: Any, r: Any, residual: Any) -> Any:
    """Return the effective saturation at a suction; `residual` is the residual over the saturated water content."""
    correction = 1.0 - logarithm(1.0 + suction / r) / logarithm(1.0 + _DRY / r)
    filled = correction * power(logarithm(math.e + power(suction / a + _TINY, n)), -m)
    return positive(filled - residual) / (1.0 - residual)


def saturation(value_of: Callable[[str], Any], suction: Floats) -> Floats:
    """Return a layer's effective saturation at some suctions, by whichever curve it has; 1 where it has none."""
    by_vg = van_genuchten(suction, value_of("vg_alpha"), greater(value_of("vg_n"), 1.0))
    n, m, r = (value_of(key) for key in ("fx_n", "fx_m", "fx_r"))
    by_fx = fredlund_xing(suction, greater(value_of("fx_a"), _TINY), n, m, r, _residual_share(value_of))
    return by_vg + (value_of("fx_a") > 0) * (by_fx - by_vg)


@inner
def find_stress(parameters: Floats, table: Floats, count: int) -> None:
    """Write each point's suction stress."""
    for k in spans(parameters[_CAP], count):
        suction = lesser(table[points.SUCTION][k], parameters[_CAP][k])
        share = parameters[_VG_SHARE][k]
        if lane_sum(share * suction) > 0.0:
            per_share = 1.0 / (share + _TINY)
            alpha, n = parameters[_ALPHA][k] * per_share, (parameters[_N][k] + _TINY) * per_share
            table[points.SUCTION_STRESS][k] += share * suction * van_genuchten(suction, alpha, n)
        if parameters.shape[0] > _FX_SHARE:
            share = parameters[_FX_SHARE][k]
            per_share = 1.0 / (share + _TINY)
            residual_suction = (parameters[_FX_R][k] + _TINY) * per_share
            filled = fredlund_xing(
                suction,
                (parameters[_FX_A][k] + _TINY) * per_share,
                parameters[_FX_N][k] * per_share,
                parameters[_FX_M][k] * per_share,
                residual_suction,
                parameters[_FX_RESIDUAL][k] * per_share,
            )
            # Beyond the residual suction the water no longer joins the grains, as in Scoops3D.
            table[points.SUCTION_STRESS][k] += where(
                suction > residual_suction, 0.0, share * suction * filled
            )
