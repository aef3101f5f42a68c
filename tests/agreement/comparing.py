"""Runs the product on a case, and asserts that it says what the reference says."""

from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import dataclass

from ingest.decoding.lines import decode_lines
from monitor.engine.check import check
from monitor.engine.engine import Engine
from monitor.rules import parse_rules
from snapshots.graph.graph import Room
from tests.agreement.explanations import assert_explained
from tests.agreement.shown_walks import assert_walks_shown
from tests.reference.values import USER_ARITIES, USER_FUNCTIONS

ALL = 10**9
OVERTIME = 4  # The clock runs on past the last event, so that some timers fire and some do not.


@dataclass(frozen=True)
class Replay:
    """One way to run the engine over a whole log."""

    batch_size: int
    local_index: bool | None
    threads: int
    seals_early: bool = False  # Between batches, run the clock to the next event, and reclaim memory.
    report: bool = True

    def __call__(self, case):
        reference, end = case.reference, case.reference.end + OVERTIME
        options = {"threads": self.threads, "local_index": self.local_index, "report": self.report}
        with _engine(_rules(case.rules), **options) as engine:
            changes = _feed(engine, _log(case), self.batch_size, self.seals_early) + engine.seal(end)
            wanted = reference.changes(end)
            _assert_same_results(reference, changes, wanted if self.report else [])
            _assert_same_results(reference, engine.open_violations(), reference.open_at(end))
            _assert_same_counts(reference, engine.counts(), end)
            totals = Counter((change.rule, change.change) for change in wanted)
            for rule, count in engine.counts().items():
                opened, closed = totals[rule, "opened"], totals[rule, "closed"]
                assert (count.opened, count.closed) == (opened, closed), (
                    f"{rule} opened {opened} and closed {closed}, but counts {count}"
                )


@dataclass(frozen=True)
class Check:
    """A full check at one time, or at the end."""

    at: int | None

    def __call__(self, case):
        log, reference = _log(case), case.reference
        batches = [log.slice(start, start + 50) for start in range(0, len(log), 50)]
        findings = check(_rules(case.rules), batches, self.at, functions=USER_FUNCTIONS)
        assert not findings.suspensions, findings.suspensions
        at = reference.end if self.at is None else self.at
        _assert_same_results(reference, findings.violations, reference.open_at(at))
        _assert_same_counts(reference, findings.counts, at)


@dataclass(frozen=True)
class AddRules:
    """Rules that need no history join a running engine: a full check at `at`, incremental from there."""

    at: int
    threads: int

    def __call__(self, case):
        log, reference = _log(case), case.reference
        rules = _rules(case.rules)
        late = [rule for rule in rules if not rule.needs_history]
        cut, end = sum(event["ts"] <= self.at for event in case.events), max(reference.end, self.at + 1)
        with _engine([rule for rule in rules if rule.needs_history], threads=self.threads) as engine:
            _feed(engine, log.slice(0, cut), ALL)
            engine.seal(self.at)
            found = engine.add_rules(late)
            changes = _feed(engine, log.slice(cut, len(log)), 7) + engine.seal(end)
        names = {rule.name for rule in late}
        wanted = [result for result in reference.open_at(self.at) if result.rule in names]
        _assert_same_results(reference, found, wanted, change="opened")
        later = [change for change in reference.changes(end) if change.ts > self.at]
        _assert_same_results(reference, changes, later)


@dataclass(frozen=True)
class Invite:
    """Each rule gives way to a newcomer, checked at `at` on another thread and admitted at `level`."""

    at: int
    level: int
    is_slow: bool  # Whether the check begins only after the graph has moved on.

    def __call__(self, case):
        log, reference, rules = _log(case), case.reference, _rules(case.rules)
        first, second = (sum(event["ts"] <= ts for event in case.events) for ts in (self.at, self.level))
        end = max(reference.end, self.level) + OVERTIME
        with _engine(rules, threads=1) as engine, ThreadPoolExecutor(1) as thread:
            _feed(engine, log.slice(0, first), ALL)
            engine.seal(self.at)
            states = {rule.name: engine.rule_state(rule.name) for rule in rules if rule.needs_history}
            newcomers = engine.invite(rules, Room(engine.graph, is_searched=True))
            checking = None if self.is_slow else thread.submit(newcomers.check, states)
            _feed(engine, log.slice(first, second), 3)
            engine.seal(self.level)
            (checking or thread.submit(newcomers.check, states)).result()
            engine.remove_rules([rule.name for rule in rules])
            _assert_same_results(reference, engine.admit(newcomers), reference.open_at(self.level), "opened")
            _assert_same_counts(reference, engine.counts(), self.level)
            engine.reclaim()
            changes = _feed(engine, log.slice(second, len(log)), 7) + engine.seal(end)
        _assert_same_results(
            reference, changes, [each for each in reference.changes(end) if each.ts > self.level]
        )


@dataclass(frozen=True)
class Restore:
    """The engine is saved at each of these times, and a new one goes on from what was saved."""

    times: tuple[int, ...]
    as_new: bool

    def __call__(self, case):
        log, reference, rules = _log(case), case.reference, _rules(case.rules)
        graph, states, fed, at = [], {}, 0, None
        for until in (*self.times, max(reference.end, *self.times) + OVERTIME):
            with _engine([]) as engine:
                if at is None:
                    engine.add_rules(rules)
                else:
                    for batch in graph:
                        engine.feed(batch)
                    engine.seal(at)
                    found = engine.add_rules(rules, states, as_new=self.as_new)
                    wanted = reference.open_at(at) if self.as_new else []
                    _assert_same_results(reference, found, wanted, change="opened")
                    _assert_same_counts(reference, engine.counts(), at)
                cut = sum(event["ts"] <= until for event in case.events)
                changes = _feed(engine, log.slice(fed, cut), 7) + engine.seal(until)
                later = [change for change in reference.changes(until) if at is None or change.ts > at]
                _assert_same_results(reference, changes, later)
                graph, fed, at = list(engine.export_graph()), cut, until
                states = {rule.name: engine.rule_state(rule.name) for rule in rules}


@contextmanager
def _engine(rules, **options):
    with Engine(rules, functions=USER_FUNCTIONS, **options) as engine:
        try:
            yield engine
        finally:  # Also after another failure, which it would explain.
            assert not engine.suspensions(), engine.suspensions()


def _rules(texts):
    return parse_rules("\n".join(texts), functions=USER_ARITIES)


def _log(case):
    decoded = decode_lines("".join(line + "\n" for line in case.lines).encode())
    assert not decoded.bad, decoded.bad
    return decoded.batch


def _feed(engine, log, batch_size, seals_early=False):
    changes = []
    for start in range(0, len(log), batch_size):
        if seals_early and start > 0 and log.ts[start] > log.ts[start - 1]:
            changes += engine.seal(int(log.ts[start]) - 1)
        changes += engine.feed(log.slice(start, start + batch_size))
        if seals_early:
            engine.reclaim()
    return changes


def _assert_same_counts(reference, counts, at):
    got = {rule: (count.open, count.pending) for rule, count in counts.items()}
    wanted = {
        rule: (len(history.open_at(at)), len(history.pending_at(at)))
        for rule, history in reference.histories.items()
    }
    assert got == wanted, f"(open, pending) at {at} is {got}, and should be {wanted}"
    for rule, history in reference.histories.items():
        cases = len(history.cases_at(at)) if history.rule.has_share else None
        assert getattr(counts[rule], "cases", None) == cases, (
            f"{rule} has {cases} cases at {at}: {counts[rule]}"
        )


def _key(result, change=None):
    return result.ts, result.rule, change or result.change, tuple(sorted(result.match.items()))


def _assert_same_results(reference, violations, wanted, change=None):
    expected = {_key(result, change): result for result in wanted}
    got = Counter(map(_key, violations))
    missing, extra = sorted(expected.keys() - got.keys()), sorted(got - Counter(expected.keys()))
    assert (missing, extra) == ([], []), f"missing: {missing[:4]}\nextra: {extra[:4]}"

    order = [(violation.ts, violation.rule, violation.id) for violation in violations]
    assert order == sorted(order), "results are not in order of ts, rule and id"
    names = {(violation.rule, _key(violation)[-1], violation.id) for violation in violations}
    assert len(names) == len({name[:2] for name in names}) == len({name[2] for name in names}), (
        "ids and bindings do not correspond one to one"
    )

    for violation in violations:
        result, history = expected[_key(violation)], reference.histories[violation.rule]
        got_witness, witness = (
            seen and (seen.ts, seen.match) for seen in (violation.witness, result.witness)
        )
        assert got_witness == witness, f"the witness should be {witness} in {violation}"
        if result.sighting:
            assert_explained(history, result, violation)
        assert_walks_shown(history.rule, result.sighting, violation)
