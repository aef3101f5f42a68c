"""From the tallies of changes to rules with `previous`."""

from collections import Counter
from collections.abc import Collection, Iterator, Sequence

from mining.budget import Budget
from mining.changes.steps import Steps, steps_in
from mining.model import Settings
from mining.output.rule_builder import indefinite
from mining.proposal import Proposal, list_text
from mining.significance import CONVINCING, evidence, evidence_of_absence
from mining.values import names
from mining.values.profile import LEAST_VALUES, Subject
from monitor.language.literals import name_text
from snapshots.events.batch import EventBatch

_MOST_STATES = 12
_RARE_STEP = 0.005  # Of all changes.


def change_proposals(
    batches: Sequence[EventBatch], known: Collection[tuple[Subject, str]], settings: Settings, budget: Budget
) -> Iterator[Proposal]:
    """`known` has the properties that the graph still has, with their subjects."""
    if not batches or batches[0].ts[0] == batches[-1].ts[-1]:
        return
    for (subject, key), steps in steps_in(batches, budget).items():
        if steps.count >= LEAST_VALUES and (subject, key) in known:
            found = _growth(subject, key, steps, settings) or _legal_steps(subject, key, steps, settings)
            yield from filter(None, [found])


def _growth(subject: Subject, key: str, steps: Steps, settings: Settings) -> Proposal | None:
    misses = steps.count - max(steps.rises, steps.falls)
    if misses > settings.allowed_misses(steps.count) or evidence(steps.count, misses, 0.5) < CONVINCING:
        return None
    read, is_rising = f"{subject.variable}.{name_text(key)}", steps.rises > steps.falls
    now, before = (f"datetime({each})" if steps.of_dates else each for each in (read, f"previous({read})"))
    verb = ("goes back" if steps.of_dates else "falls") if is_rising else "rises"
    return Proposal(
        (subject.label, key),
        "monotone",
        f"{indefinite(subject.noun)}'s {key} never {verb}",
        subject.pattern,
        f"{now} {'>=' if is_rising else '<='} {before}",
        [f"previous({read}) IS NOT NULL", f"{read} IS NOT NULL"],
        0.55 if names.says(key, names.BOOKKEEPING) else 0.75,
    )


def _legal_steps(subject: Subject, key: str, steps: Steps, settings: Settings) -> Proposal | None:
    """Against a value that moves to any other, whatever it was before."""
    size = steps.count
    legal = sorted(pair for pair, count in steps.pairs.items() if count >= max(_RARE_STEP * size, 2))
    states = sorted({state for pair in legal for state in pair})
    misses = size - sum(steps.pairs[pair] for pair in legal)
    if not 2 <= len(states) <= _MOST_STATES or misses > settings.allowed_misses(size):
        return None
    leaving = Counter[str]()
    for (before, _), count in steps.pairs.items():
        leaving[before] += count
    others = len(states) - 1
    expected = sum(leaving[state] * (1 - sum(a == state for a, _ in legal) / others) for state in states)
    if len(states) == 2 and len(legal) == 1:
        expected = size / 2
    if evidence_of_absence(expected, misses) < CONVINCING:
        return None
    read = f"{subject.variable}.{name_text(key)}"
    return Proposal(
        (subject.label, key),
        "steps",
        f"{indefinite(subject.noun)}'s {key} changes only by its usual steps",
        subject.pattern,
        f"[previous({read}), {read}] IN [{', '.join(map(list_text, legal))}]",
        [f"previous({read}) IS NOT NULL", f"{read} IS NOT NULL"],
        0.95 if names.says(key, names.STATUS) else 0.55,
    )
