"""From terms to their aggregate, by exact fractions."""

import math
import sys

from tests.reference.arithmetic import exact
from tests.reference.kinds import as_item, identity, is_number
from tests.reference.values import apply

AGGREGATES = ("COUNT", "SUM", "AVG", "STDDEV", "MIN", "MAX")


def aggregate(kind, terms, distinct=False):
    # As in a list, a whole double is an integer: else the order of 1 and 1.0 would matter.
    terms = [as_item(term) for term in terms if term is not None]
    if distinct:
        terms = list({identity(term): term for term in terms}.values())
    if kind in ("EXISTS", "COUNT"):
        return len(terms) if kind == "COUNT" else bool(terms)
    if kind in ("MIN", "MAX"):
        return apply("least" if kind == "MIN" else "greatest", *terms)
    if not all(map(is_number, terms)):
        return None
    try:
        return {"SUM": _sum, "AVG": _mean, "STDDEV": _deviation}[kind](terms)
    except OverflowError:
        return None


def _sum(terms):
    total = sum(map(exact, terms))
    return int(total) if total.denominator == 1 else float(total)


def _mean(terms):
    return float(sum(map(exact, terms)) / len(terms)) if terms else None


def _deviation(terms):
    if len(terms) < 2:
        return None
    mean = sum(map(exact, terms)) / len(terms)
    variance = sum((exact(term) - mean) ** 2 for term in terms) / (len(terms) - 1)
    # The root of a variance that no double holds may still fit in one.
    return math.sqrt(variance) if variance <= sys.float_info.max else float(math.isqrt(int(variance)))
