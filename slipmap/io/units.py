"""The units that other people's files come in, as multiples of slipmap's."""

import math
import re
import unicodedata
from typing import Literal

LengthUnit = Literal["m", "ft", "us-ft", "cm", "mm", "km", "in", "yd"]
METRES_PER = {"m": 1.0, "ft": 0.3048, "us-ft": 1200 / 3937, "cm": 0.01, "mm": 0.001, "km": 1000.0}
METRES_PER |= {"in": 0.0254, "yd": 0.9144}

_GRAVITY, _POUND = 9.80665, 4.4482216152605e-3  # m/s², kN
_PSF, _PCF = _POUND / 0.3048**2, _POUND / 0.3048**3


def _spellings(factors: dict[str, float]) -> dict[str, float]:
    return {name: factor for names, factor in factors.items() for name in names.split()}


LENGTHS = _spellings(
    {
        "m meter meters metre metres masl": 1.0,
        "ft foot feet internationalfoot": METRES_PER["ft"],
        "usft ftus footus ussurveyfoot ussurveyfeet": METRES_PER["us-ft"],
        "cm centimeter centimeters centimetre centimetres": 0.01,
        "mm millimeter millimeters millimetre millimetres": 0.001,
        "km kilometer kilometers kilometre kilometres": 1000.0,
        "in inch inches": METRES_PER["in"],
        "yd yard yards": METRES_PER["yd"],
    }
)
STRESSES = _spellings(
    {
        "kpa kn/m2 knm2": 1.0,
        "pa n/m2": 1e-3,
        "mpa mn/m2 n/mm2": 1e3,
        "psf lb/ft2 lbs/ft2 lbf/ft2": _PSF,
        "ksf kip/ft2": 1e3 * _PSF,
        "psi lb/in2": 144 * _PSF,
        "t/m2": _GRAVITY,
        "kg/cm2": 10 * _GRAVITY,
    }
)
WEIGHTS = _spellings(
    {
        "kn/m3 knm3": 1.0,
        "n/m3": 1e-3,
        "mn/m3": 1e3,
        "pcf lb/ft3 lbs/ft3 lbf/ft3": _PCF,
        "kcf kip/ft3": 1e3 * _PCF,
        "kg/m3": 1e-3 * _GRAVITY,
        "t/m3 g/cm3 mg/m3": _GRAVITY,
    }
)
ANGLES = _spellings({"° o deg degree degrees": 1.0, "rad radian radians": 180 / math.pi})


def factor(label: str, known: dict[str, float]) -> float | None:
    """Return what one of a labelled unit is in slipmap's unit; None if the label is not among `known`."""
    return known.get(re.sub(r"[\s^*_.·−-]", "", unicodedata.normalize("NFKC", label).casefold()))
