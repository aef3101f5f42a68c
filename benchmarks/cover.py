"""The cover of 200 rules mined from the LDBC network, and of 200 of which half are redundant."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

from benchmarks.measuring import Figure, Setting, SkippedError, expect, seconds_of
from ingest.files.log import SortedLog
from mining.discovery import mine
from mining.model import Settings
from monitor.language.model import Mode, Rule
from monitor.reasoning import NO_SOLVER, Cover, cover, has_solver

RULE_COUNT = 200
TARGET_SECONDS = 30


def run(setting: Setting) -> Iterator[Figure]:
    if not has_solver():
        raise SkippedError(NO_SOLVER)
    count = 2 * setting.scaled(RULE_COUNT // 2)
    with SortedLog.read([str(setting.data_file("ldbc/events.jsonl.gz"))]) as log:
        discovery = mine("gfd", log.batches(2**16), Settings(max_nodes=2, keep_all=True))
    mined = [found.rule for found in discovery.rules[:count]]
    expect("mined rules", len(mined), count)
    yield _figure(setting, "mined rules", mined, redundant=[])
    better = mined[: count // 2]
    weaker = [replace(rule, name=f"{rule.name} (induced)", mode=Mode.INDUCED) for rule in better]
    yield _figure(setting, "rules, half of them weaker forms", better + weaker, redundant=weaker)


def _figure(setting: Setting, what: str, rules: Sequence[Rule], redundant: Sequence[Rule]) -> Figure:
    covers: list[Cover] = []
    seconds = setting.best(lambda: seconds_of(lambda: covers.append(cover(rules))))
    covered = covers[-1]
    expect("redundant rules kept", [rule.name for rule in redundant if rule.name not in covered.dropped], [])
    outcome = f"{len(covered.dropped)} dropped, {len(covered.undecided)} undecided"
    return Figure(f"cover of {len(rules)} {what} ({outcome})", seconds, target=TARGET_SECONDS)
