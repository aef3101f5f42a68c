"""How near two strings, sets or places are."""

import math
from collections.abc import Hashable
from typing import Any

from rapidfuzz.distance import JaroWinkler, Levenshtein

from monitor.expressions.functions.entry import INTEGER, LIST, NULL, NUMBER, STRING, Function
from monitor.expressions.values import identity

_EARTH_RADIUS = 6_371_008.8  # The mean one, in metres.
_STRINGS = {"s": STRING, "t": STRING}


def members(value: Any) -> set[Hashable] | None:
    """The set that `jaccard` sees in a string or a list."""
    if isinstance(value, str):
        return set(value.split())
    return set(map(identity, value)) if isinstance(value, list) else None


def _jaccard(left: Any, right: Any) -> float | None:
    one, other = members(left), members(right)
    if one is None or other is None or type(left) is not type(right):
        return None
    shared = len(one & other)
    return shared / (len(one) + len(other) - shared) if one or other else 1.0


def _distance(*degrees: float) -> float | None:
    """By the haversine, which stays accurate for places that are close together."""
    if any(abs(angle) > limit for angle, limit in zip(degrees, (90, 180, 90, 180), strict=True)):
        return None
    latitude, longitude, other_latitude, other_longitude = map(math.radians, degrees)
    along = math.sin((other_latitude - latitude) / 2) ** 2
    across = math.cos(latitude) * math.cos(other_latitude) * math.sin((other_longitude - longitude) / 2) ** 2
    return 2 * _EARTH_RADIUS * math.asin(math.sqrt(min(along + across, 1.0)))


ENTRIES = [
    Function(
        "edit_distance",
        _STRINGS,
        INTEGER,
        Levenshtein.distance,
        "the Levenshtein distance",
        ('edit_distance("kitten", "sitting")', "3"),
        is_reserved=True,
        spellings="levenshtein editdistance",
        bounds=(0, None),
        is_symmetric=True,
    ),
    Function(
        "jaccard",
        {"x": STRING | LIST, "y": STRING | LIST},
        NUMBER | NULL,
        _jaccard,
        "the similarity, from 0 to 1, of two lists' items or two strings' words; 1 if both are empty",
        ('jaccard("red wine", "red red rose wine list")', "0.5"),
        is_reserved=True,
        bounds=(0, 1),
        is_symmetric=True,
    ),
    Function(
        "jaro_winkler",
        _STRINGS,
        NUMBER,
        JaroWinkler.similarity,
        "a similarity from 0 to 1, which favours a common start",
        ('round(jaro_winkler("martha", "marhta"), 3)', "0.961"),
        spellings="jarowinkler jaro_winkler_similarity",
        bounds=(0, 1),
    ),
    Function(
        "distance",
        {"lat": NUMBER, "lon": NUMBER, "lat2": NUMBER, "lon2": NUMBER},
        NUMBER | NULL,
        _distance,
        "the metres between two places given in degrees; null beyond ±90 and ±180",
        ("round(distance(0, 0, 0, 1))", "111195"),
        spellings="haversine st_distance point",
        bounds=(0, None),
    ),
]
