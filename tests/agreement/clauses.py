"""The clauses that rules of every family draw, and the text that joins them."""

from tests.agreement.patterns import pattern


def any_mode(rng):
    return rng.choice(["", "", "", "", "REPEATABLE", "REPEATABLE", "INDUCED"])


def sometimes(rng, share, make):
    return [make()] if rng.random() < share else []


def any_window(rng):
    shortest = rng.choice([0, 0, 1, 1, 2, 5])
    longest = rng.choice(["FOREVER", *(shortest + width for width in (0, 1, 3, 6, 15))])
    return rng.choice(["", *[f"ACROSS {shortest} TO {longest}"] * 4])


def rule_text(rng, mode, paths, where, require, across=""):
    rng.shuffle(where)
    clauses = [paths and "MATCH", mode, paths, across, where and "WHERE " + " AND ".join(where)]
    clauses += ["REQUIRE " + " AND ".join(require), rng.random() < 0.25 and f"FOR {rng.choice([1, 2, 3, 6])}"]
    return " ".join(filter(None, clauses)) + ";"


def named_pattern(rng, *arguments):
    while True:
        paths, scope = pattern(rng, *arguments)
        if scope.nodes:
            return paths, scope
