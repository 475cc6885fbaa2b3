"""Formulas for M, each fitted across many stocks."""

import math


def hoenig(max_age: float) -> float:
    """Hoenig (1983), the regression for fishes."""
    return math.exp(1.46 - 1.01 * math.log(max_age))


def then(max_age: float) -> float:
    """Then et al. (2015)."""
    return 4.899 * math.pow(max_age, -0.916)


def pauly(linf_mm: float, k: float, water_temp_c: float) -> float:
    """Pauly (1980), whose lengths are total, in cm."""
    length, growth, warmth = (math.log10(x) for x in (linf_mm / 10, k, water_temp_c))
    return math.pow(10, -0.0066 - 0.279 * length + 0.6543 * growth + 0.4634 * warmth)


def lorenzen(weight_g: float) -> float:
    """Lorenzen (1996), for natural waters of every kind."""
    return 3.00 * math.pow(weight_g, -0.288)
