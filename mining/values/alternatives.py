"""Optional properties of which one must be there."""

from collections.abc import Iterator
from itertools import combinations

import numpy as np

from mining.model import Settings
from mining.output.rule_builder import listed
from mining.proposal import Proposal
from mining.significance import CONVINCING, evidence_of_absence
from mining.values.profile import Column, Profile

_MOST_COLUMNS = 20


def alternative_rules(profile: Profile, settings: Settings) -> Iterator[Proposal]:
    subject, size = profile.subject, len(profile.slots)
    allowed = settings.allowed_misses(size)
    optional = [each for each in profile.columns if allowed < each.size < size - 2 * allowed]
    found: list[set[Column]] = []
    for count in (2, 3):
        for chosen in combinations(optional[:_MOST_COLUMNS], count):
            if any(known <= set(chosen) for known in found):
                continue
            misses = size - int(np.logical_or.reduce([each.present for each in chosen]).sum())
            expected = size * float(np.prod([1 - each.size / size for each in chosen]))
            if misses <= allowed and evidence_of_absence(expected, misses) >= CONVINCING:
                found.append(set(chosen))
                keys = [each.key for each in chosen]
                sentence = f"every {subject.noun} has {listed(keys, 'or')}"
                require = " OR ".join(f"{each.read} IS NOT NULL" for each in chosen)
                interest = 0.8 if len(found) == 1 else 0.4
                yield Proposal(
                    (subject.label, *keys), "either", sentence, subject.pattern, require, (), interest
                )
