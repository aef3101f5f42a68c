"""Follows an engine's graph, and says for each rule what it could not judge."""

from collections import defaultdict
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import msgspec

from monitor.audit.bindings import Bindings, count_bindings
from monitor.audit.expectations import Expectation, expectations
from monitor.audit.finding import Finding
from monitor.audit.joins import edges_without_an_end, loose_ends, near_joins
from monitor.audit.mentions import Mention, may_be_empty, mentions
from monitor.audit.misfits import MISMATCHES, complaint, misfit_condition
from monitor.audit.names import lost_properties, missing_names, owner_text
from monitor.audit.probe import Probe, holds, search_for
from monitor.audit.profile import Name, Profile
from monitor.audit.sampling import Sampler
from monitor.expressions.host import Host
from monitor.language.model import Expression, Rule
from monitor.language.printer import expression_text
from monitor.plans.nodes import Search
from snapshots.events.batch import Int64s
from snapshots.graph.graph import Graph
from snapshots.plurals import counted

_FREE_CHANGES = 20_000  # Probes of text follow so many changes, and after that one in `_FOLLOWED_ONE_IN`.
_FOLLOWED_ONE_IN = 32
_EVENTS_PER_TRY = 8
_LEAST_TRIES, _LEAST_TRIES_OF_A_RULE = 120_000, 2_000
_DAEMON_BUDGET = 20_000


class AuditState(msgspec.Struct):
    """What the graph alone would not tell the next start."""

    names: list[Name] = []
    lost: list[str] = []
    drifting: dict[str, tuple[str, Any]] = {}  # By subject, with an example.


@dataclass
class _Audited:
    rule: Rule
    mentions: list[Mention]
    expectations: list[Expectation]
    probes: list[tuple[Expectation, Expression, Probe]]  # With the condition that a misfit meets.
    bindings: Bindings | None = None


class Auditor:
    """An engine's observer. Without `follows`, it sees values only as they stand at a scan."""

    profile: Profile

    def __init__(
        self, rules: Sequence[Rule], *, follows: bool = True, saved: AuditState | None = None
    ) -> None:
        self._follows, self._saved = follows, saved or AuditState()
        self._drifted = set(self._saved.drifting)
        self._rules: dict[str, _Audited] = {}
        self._probes: dict[Search, Probe] = {}
        self._by_key: dict[int, list[Probe]] = {}
        self._novelties, self._credit = -1, _FREE_CHANGES
        self.watch(rules)

    def attach(self, graph: Graph) -> None:
        self._graph, self._host = graph, Host(graph, {})
        self.profile = Profile(graph, self._saved.names)
        self._renew_probes()

    def watch(self, rules: Sequence[Rule]) -> None:
        known, self._novelties = {each.rule: each for each in self._rules.values()}, -1
        self._rules = {
            rule.name: known.get(rule) or _Audited(rule, mentions(rule), expectations(rule), [])
            for rule in rules
        }

    def note_changes(self) -> None:
        touched, count = self.profile.note_changes(), len(self._graph.data.changes) - 1
        if not self._follows:
            return
        self._renew_probes()
        self.allow(count // _FOLLOWED_ONE_IN if count >= _FOLLOWED_ONE_IN else 0)
        has_credit = self._credit >= count
        self._credit -= count * has_credit
        for probe in (probe for key in {*touched} for probe in self._by_key.get(key, ())):
            # A probe of kinds exists only where there is a misfit, so sound data pays only for the others.
            if has_credit or probe.example or probe.expectation.test in ("kind", "equality"):
                probe.follow()
            else:
                probe.has_skipped = True

    def allow(self, changes: int) -> None:
        """Let all probes follow so many more."""
        self._credit = min(self._credit + changes, _FREE_CHANGES)

    def words_held(self) -> Iterator[Int64s]:
        self._host.forget()
        yield from (words for probe in self._probes.values() for words in probe.words_held())

    def mentions_of(self, rule: str) -> Sequence[Mention]:
        return self._rules[rule].mentions

    @property
    def bindings(self) -> dict[str, Bindings | None]:
        """As of each rule's last scan."""
        return {name: each.bindings for name, each in self._rules.items()}

    def scan(self, rule: str, budget: int = _DAEMON_BUDGET) -> None:
        """Count its bindings and misfits in the committed graph. A search may try `budget` candidates."""
        self._renew_probes()
        audited, sample = self._rules[rule], self._sampler(budget)
        for probe in {probe for _, _, probe in audited.probes}:
            # Only a whole scan can show that the last misfit has been mended.
            probe.scan(sample._replace(budget=2**62) if probe.is_drifting else sample)
        misfits = [
            holds(condition, *each.guards)
            for each, condition, probe in audited.probes
            if probe.example and each.test != "text" and each.scope.pattern is audited.rule.pattern
        ]
        audited.bindings = count_bindings(audited.rule, misfits, sample)

    def findings(self, rule: str, columns: Collection[Name] = ()) -> list[Finding]:
        """`columns` are names that the source is known to have, though they may always have been null."""
        self._renew_probes()
        audited = self._rules[rule]
        owners = {(of_edge, labels) for of_edge, labels, _ in self.profile.names}
        known = self.profile.names | {name for name in columns if name[:2] in owners or name[2] is None}
        # A column that is there, but has turned null, is not lost.
        untold = [
            each
            for each in audited.mentions
            if not any(
                key == each.name and each.owner.accepts(of_edge, labels) for of_edge, labels, key in columns
            )
        ]
        found = [
            *(() if may_be_empty(audited.rule) else missing_names(rule, audited.mentions, known)),
            *lost_properties(rule, untold, self.profile, self._saved.lost),
        ]
        firsts = {
            (each.read, MISMATCHES[each.test]): (each, probe)
            for each, _, probe in audited.probes[::-1]
            if probe.example
        }
        return found + [self._finding(rule, each, probe) for each, probe in [*firsts.values()][::-1]]

    def conclude(self, events: int) -> list[Finding]:
        """At the end of an input: scan for all rules, at a cost that is small beside that of its events."""
        budget = max(
            max(events // _EVENTS_PER_TRY, _LEAST_TRIES) // max(len(self._rules), 1), _LEAST_TRIES_OF_A_RULE
        )
        found: list[Finding] = []
        loose, sample = loose_ends(self._graph), self._sampler(budget)
        for name, audited in self._rules.items():
            self.scan(name, budget)
            if not self.profile.names:  # That there is no data is said once, and not of each name.
                continue
            found += self.findings(name)
            found += near_joins(name, audited.expectations, sample)
            found += edges_without_an_end(name, audited.mentions, loose)
        return found

    def state(self, findings: Collection[Finding]) -> AuditState:
        drifting = (probe for probe in self._probes.values() if probe.is_drifting)
        return AuditState(
            sorted(self.profile.names, key=str),
            sorted({each.subject for each in findings if each.mismatch == "lost_property"}),
            {_subject(probe.expectation): probe.example for probe in drifting if probe.example},
        )

    def _sampler(self, budget: int) -> Sampler:
        return Sampler(self._graph, self._host, self.profile.census(), budget)

    def _finding(self, rule: str, each: Expectation, probe: Probe) -> Finding:
        assert probe.example is not None
        standing = probe.standing or 0
        count = counted(max(probe.written, standing, 1), "value")
        if probe.is_estimate if standing > probe.written else probe.has_skipped:
            count = f"{'about' if standing > probe.written else 'at least'} {count}"
        cause, fix = complaint(each, self.profile, count, *probe.example)
        is_blinding = each.test != "text" and probe.is_drifting
        return Finding(
            rule, MISMATCHES[each.test], cause, fix, each.read.place or each.part.place, is_blinding
        )

    def _renew_probes(self) -> None:
        """Which values can be misfits changes only with the rules, or with a new kind of value."""
        if self._novelties == self.profile.novelties:
            return
        self._novelties, known, self._probes = self.profile.novelties, self._probes, {}
        self._by_key = defaultdict(list)
        for audited in self._rules.values():
            audited.probes = []
            for each in audited.expectations:
                if (
                    condition := misfit_condition(each, self.profile, _subject(each) in self._drifted)
                ) is None:
                    continue
                if (search := search_for(each, condition)) not in self._probes:
                    self._probes[search] = known.get(search) or self._new_probe(each, search)
                    self._by_key[self._graph.name(each.read.key)].append(self._probes[search])
                audited.probes.append((each, condition, self._probes[search]))

    def _new_probe(self, each: Expectation, search: Search) -> Probe:
        probe = Probe(each, search, self._graph, self._host, self.profile)
        if example := self._saved.drifting.pop(_subject(each), None):
            probe.resume_drift(example)
        return probe


def _subject(each: Expectation) -> str:
    return f"{each.test} of {each.read.key} on {owner_text(each.owner)}s in {expression_text(each.part)}"
