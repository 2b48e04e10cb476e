"""Exact arithmetic on costs.

A cost means the decimal that was written, so 0.1 + 0.2 is 0.3. Engines want whole numbers of a
limited size. Costs that do not fit are rounded *down*, which keeps every lower bound true.
"""

import math
import sys
from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction
from operator import mul
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

_EXACT_DIGITS = 15  # a float tells apart all decimals of this many digits
_FLOAT_NOISE = 5e-16  # as in 122.23500000000001, which a program wrote for 122.235


@dataclass(frozen=True, eq=False)
class Units:
    """Cost `e` is `counts[e] * unit`. Counts past 64 bits are held as Python integers."""

    counts: NDArray[Any]
    unit: Fraction

    def total(self, uses: ArrayLike) -> Fraction:
        return dot(self.counts, uses) * self.unit

    def capped(self, cost: Fraction | int) -> "Units":
        """The same costs, with those above `cost` lowered to just above it."""
        cap = min(cost // self.unit + 1, int(self.counts.max(initial=0)))
        return Units(np.minimum(self.counts, cap), self.unit)

    def at_most(self, limit: int) -> "Units":
        """The same costs in a unit so coarse that no count passes `limit`, rounded down."""
        return self.coarser(max(1, -(-int(self.counts.max(initial=0)) // limit)))

    def coarser(self, step: int) -> "Units":
        """The same costs in a unit that is `step` times as large, rounded down."""
        return Units((self.counts // step).astype(np.int64), self.unit * step)


def exact_units(costs: NDArray[Any]) -> Units:
    """Costs as whole multiples of the largest unit that divides them all.

    >>> units = exact_units(np.array([0.1, 0.25]))
    >>> units.counts.tolist(), units.unit
    ([2, 5], Fraction(1, 20))
    """
    for places in range(_EXACT_DIGITS + 1):
        scaled = np.rint(costs * 10.0**places)
        if scaled.max(initial=0) >= (10**_EXACT_DIGITS if places else 2**53):
            break
        if (np.abs(scaled / 10.0**places - costs) <= costs * _FLOAT_NOISE).all():
            counts = scaled.astype(np.int64)
            divisor = int(np.gcd.reduce(counts)) or 1
            return Units(counts // divisor, Fraction(divisor, 10**places))
    ratios = [Decimal(repr(cost)).as_integer_ratio() for cost in costs.tolist()]
    common = math.lcm(*{denominator for _, denominator in ratios})
    numerators = [numerator * (common // denominator) for numerator, denominator in ratios]
    return Units(np.array(numerators, dtype=object), Fraction(1, common))


def dot(counts: NDArray[Any], uses: ArrayLike) -> int:
    """The sum of `counts[e] * uses[e]` for whole numbers, with no overflow."""
    times = np.broadcast_to(np.asarray(uses, dtype=np.int64), counts.shape)
    if counts.dtype != object and np.abs(counts * times.astype(float)).sum() < 2**62:
        return int((counts.astype(np.int64) * times).sum())
    return sum(map(mul, map(int, counts.tolist()), times.tolist()))


def rounding_error(terms: Any, magnitude: Any) -> Any:
    """The most by which floats can miss a sum of products whose sizes add up to `magnitude`."""
    return (terms * sys.float_info.epsilon + _FLOAT_NOISE) * magnitude


def plain(value: Fraction | float) -> float:
    """A number as a document shows it: an integer where it is whole.

    >>> plain(Fraction(3212, 100)), plain(Fraction(12))
    (32.12, 12)
    """
    return int(value) if value == int(value) else float(value)


def plain_bound(bound: Fraction | float, cost: Fraction | float) -> float:
    """A lower bound as a document shows it: rounded down, and like the cost only if it is that.

    >>> plain_bound(1 - Fraction(1, 10**20), 1), plain_bound(Fraction(1, 10), 1)
    (0.9999999999999999, 0.1)
    """
    shown = plain(bound)
    while bound < cost and (Fraction(str(shown)) > bound or shown >= plain(cost)):
        shown = math.nextafter(shown, -math.inf)
    return shown
