"""The sums that kernels leave to Python: of numbers that are not short, and of squares.

All are integers, in a unit so small that every double and every short decimal is a whole number of it.
"""

import math
from collections import defaultdict

_BILLION = 10**9
_ONE = _BILLION << 1074

Number = int | float


class WideSums:
    def __init__(self, kind: str) -> None:
        self._kind = kind
        self._sums: defaultdict[int, list[int]] = defaultdict(lambda: [0, 0])  # Of terms, and of squares.

    def add(self, accumulator: int, weight: int, number: Number, places: int, _unused: None) -> None:
        """The term is the number, with its decimal point moved left by so many places."""
        sums, (above, below) = self._sums[accumulator], number.as_integer_ratio()
        units = above * (_ONE // (below * 10**places))
        sums[0] += weight * units
        sums[1] += weight * units * units if self._kind == "STDDEV" else 0
        if not any(sums):
            del self._sums[accumulator]

    def result(self, accumulator: int, count: int, *limbs: int) -> Number | None:
        """The limbs are those of the part of the sum that the kernel has, in billionths."""
        total, squares = self._sums.get(accumulator, (0, 0))
        total += sum(limb * _BILLION**place for place, limb in enumerate(limbs)) << 1074
        if self._kind == "STDDEV":
            return _root(count * squares - total * total, count * (count - 1) * _ONE * _ONE)
        below = _ONE * (count if self._kind == "AVG" else 1)
        if self._kind == "SUM" and total % below == 0:
            return total // below
        return _nearest(total, below)


def _nearest(above: int, below: int) -> float | None:
    try:
        return above / below
    except OverflowError:
        return None


def _root(above: int, below: int) -> float | None:
    variance = _nearest(above, below)
    return _nearest(math.isqrt(above // below), 1) if variance is None else math.sqrt(variance)
