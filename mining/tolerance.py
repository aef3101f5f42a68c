"""The `TOLERATE` under which a rule that almost holds is not failing today."""

import math
from fractions import Fraction

from monitor.language.model import Tolerance


def fitting_tolerance(violations: int, cases: int) -> Tolerance | None:
    """The next round share, which still fits as the data grows. A share near all would allow anything."""
    if not violations:
        return None
    if 2 * violations > cases:
        return Tolerance(violations)
    share = Fraction(100 * violations, cases)
    step = Fraction(10) ** min(0, math.floor(math.log10(share)))
    amount = (share // step + 1) * step
    return Tolerance(int(amount) if amount.denominator == 1 else float(amount), is_share=True)
