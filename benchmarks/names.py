"""A self-join by edit distance over made-up people, some of whom were entered twice with typing slips."""

from collections.abc import Iterator
from itertools import accumulate, islice
from random import Random
from string import ascii_lowercase

import numpy as np
from rapidfuzz.distance import Levenshtein
from rapidfuzz.process import cdist

from benchmarks.feeding import batches_of, put_node, seconds_to_feed, warm_engine
from benchmarks.measuring import Figure, Setting, expect
from monitor.engine.violation import Violation

RULE = """
RULE lookalikes MATCH (a:Person), (b:Person)
  WHERE id(a) < id(b) AND edit_distance(a.name, b.name) <= 2
  REQUIRE EXISTS { (a)-[:SAME_AS]-(b) };
"""
ONSETS = "b br c ch d f g gr h j k kr l m n p r s sh st t v w y z"
VOWELS = "a a a e e i i o o u ia ei"
CODAS = "l n r s m nd rt ck"
GIVEN_ENDINGS = "a o el an ina us ie ek ia on"
FAMILY_ENDINGS = "son sen er ez ski ova ini berg man ton ley escu oglu ard elli"
DUPLICATE_SHARE = 0.02
CHECKED_NAMES = 1000


def run(setting: Setting) -> Iterator[Figure]:
    large, small = setting.scaled(200_000), setting.scaled(20_000)
    seconds, pairs = _join(setting, large)
    small_seconds, small_pairs = _join(setting, small)
    what = f"edit_distance <= 2 self-join, {large:,} names ({pairs:,} pairs)"
    yield Figure(what, seconds, f"{small:,} names ({small_pairs:,} pairs)", small_seconds, target=15)


def people(rng: Random) -> Iterator[str]:
    """As among real people, a few given names are very common, and family names are more varied."""

    def word(endings: str) -> str:
        pieces = [ONSETS, VOWELS, *([CODAS] * (rng.random() < 0.4)), ONSETS]
        pieces += [VOWELS, CODAS] * (rng.random() < 0.5)
        return "".join(rng.choice(choices.split()) for choices in [*pieces, endings]).title()

    def drawn(endings: str, variety: int, flatness: int) -> Iterator[str]:
        words = [word(endings) for _ in range(variety)]
        weights = list(accumulate(1 / (rank + flatness) for rank in range(variety)))
        while True:
            yield from rng.choices(words, cum_weights=weights, k=1000)

    earlier: list[str] = []
    for given, family in zip(
        drawn(GIVEN_ENDINGS, 5000, 20), drawn(FAMILY_ENDINGS, 100_000, 200), strict=True
    ):
        is_duplicate = earlier and rng.random() < DUPLICATE_SHARE
        earlier.append(_mistyped(rng, rng.choice(earlier)) if is_duplicate else f"{given} {family}")
        yield earlier[-1]


def _mistyped(rng: Random, name: str) -> str:
    for _ in range(rng.randint(1, 2)):
        place = rng.randrange(len(name))
        name = (
            name[:place] + rng.choice(["", rng.choice(ascii_lowercase)]) + name[place + rng.randint(0, 1) :]
        )
    return name


def _join(setting: Setting, count: int) -> tuple[float, int]:
    names = list(islice(people(Random(1)), count))
    batches = list(batches_of(put_node(n, str(n), "Person", name=name) for n, name in enumerate(names)))
    found: list[Violation] = []

    def measure() -> float:
        found.clear()
        with warm_engine(RULE) as engine:
            return seconds_to_feed(engine, batches, found.extend)

    seconds = setting.best(measure)
    _verify(names, [(int(change.match["a"]), int(change.match["b"])) for change in found])
    return seconds, len(found)


def _verify(names: list[str], pairs: list[tuple[int, int]]) -> None:
    """Every pair is close, and a sample of names, compared with all others, has no pair missing."""
    expect("distant pairs", [(a, b) for a, b in pairs if Levenshtein.distance(names[a], names[b]) > 2], [])
    sample = Random(2).sample(range(len(names)), min(CHECKED_NAMES, len(names)))
    distances = cdist(
        [names[n] for n in sample], names, scorer=Levenshtein.distance, score_cutoff=2, dtype=np.uint8
    )
    close = {frozenset((sample[row], other)) for row, other in np.argwhere(distances <= 2).tolist()}
    reported = {frozenset(pair) for pair in pairs}
    expect("missing pairs", {pair for pair in close - reported if len(pair) == 2}, set())
    expect("different pairs", len(reported), len(pairs))
