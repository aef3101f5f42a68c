"""One run: mine a snapshot of the store, and score old and new candidates on it."""

import dataclasses
from collections.abc import Sequence
from functools import cached_property
from itertools import chain, zip_longest

from msgspec.structs import replace

from graphwarden.daemon.mining.selection import Outcome, choose, shortfall
from graphwarden.daemon.mining.settings import MiningSettings
from graphwarden.history.event_log import stored_batches
from graphwarden.history.mining_state import Candidate, candidates, read_mining_state
from graphwarden.history.rules import stored_rules
from mining.discovery import mine
from mining.model import ROUNDING, Discovery, Kind
from mining.output.cover import SECONDS_FOR_A_PROOF
from mining.scoring import ScoringError, rescore
from mining.source import Source, graph_of
from monitor.language.model import Rule, calls_custom, walk_rule
from monitor.language.printer import rule_text
from monitor.reasoning import cover
from snapshots.store.store import Store

_BATCH_EVENTS = 65_536
_MOST_BROKEN = 10_000  # Of a newcomer. The daemon stores its violations at once, while events wait.


class MiningJob:
    """`store` is open read-only, and so stays as of one write."""

    def __init__(self, store: Store, settings: MiningSettings) -> None:
        self._store, self._settings = store, settings
        self._lost: dict[str, str] = {}

    def outcome(self) -> Outcome:
        settings, watched = self._settings, candidates(self._store)
        found = {kind: mine(kind, self._source(kind), settings.for_miners()) for kind in settings.kinds}
        ranked = _in_turns([_candidates(kind, discovery) for kind, discovery in found.items()])
        known = {*self._store.rules(), *read_mining_state(self._store).refused}
        searched = [kind for kind, discovery in found.items() if not discovery.gaps]
        self._note_baseless(watched, {each.name for each in ranked}, searched)
        incumbents = self._scored([each for each in watched if each.name not in self._lost])
        sound = [each for each in incumbents if not shortfall(each, settings)]
        fresh = [each for each in ranked if each.name not in known][: 2 * settings.max_candidates]
        # Scoring is also a rehearsal: a rule that the engine cannot bear fails here, and not in the daemon.
        newcomers = self._scored(self._not_implied(fresh, sound, watched))
        outcome = choose(
            incumbents,
            [each for each in newcomers if not shortfall(each, settings)],
            [each.name for each in ranked],
            settings,
            searched,
        )
        lost = {each.name: self._lost[each.name] for each in watched if each.name in self._lost}
        gaps = tuple(f"{kind}: {gap}" for kind, discovery in found.items() for gap in discovery.gaps)
        return replace(outcome, retired=outcome.retired | lost, gaps=gaps)

    def _note_baseless(self, watched: Sequence[Candidate], found: set[str], searched: Sequence[Kind]) -> None:
        for each in watched:
            is_weak = each.first_confidence + ROUNDING < self._settings.confidence
            if self._settings.guarantees.cover(each.rule()):
                self._lost[each.name] = "the mapping guarantees it"
            elif is_weak and each.kind in searched and each.name not in found:
                self._lost[each.name] = "the evidence that stood in for its confidence is gone"

    def _source(self, kind: Kind) -> Source:
        """Rules on changes come only with TGFDs: to admit either, the daemon must read its history."""
        return self._history if kind != "ggd" and "tgfd" in self._settings.kinds else self._graph

    @cached_property
    def _graph(self) -> Source:
        return graph_of(stored_batches(self._store, _BATCH_EVENTS, only_end=True))

    @cached_property
    def _history(self) -> Source:
        return list(stored_batches(self._store, _BATCH_EVENTS))

    def _scored(self, given: Sequence[Candidate]) -> list[Candidate]:
        """With the figures of the snapshot, and without those that cannot be scored."""
        scored = {}
        for step in {each.step for each in given}:
            group = {each.name: each for each in given if each.step == step}
            while group:
                rules = [each.rule() for each in group.values()]
                source = self._history if step or any(rule.needs_history for rule in rules) else self._graph
                try:
                    for mined in rescore(rules, source, step=step):
                        name, cases = mined.rule.name, 0 if step else mined.score.scope
                        scored[name] = replace(
                            group.pop(name), support=mined.support, confidence=mined.confidence, cases=cases
                        )
                except ScoringError as error:
                    self._lost[group.pop(error.name).name] = str(error)
        return [scored[each.name] for each in given if each.name in scored]

    def _not_implied(
        self, fresh: list[Candidate], sound: Sequence[Candidate], watched: Sequence[Candidate]
    ) -> list[Candidate]:
        """Those that no other rule implies. So one that was adopted and renamed is not proposed again."""
        if not fresh:
            return []
        rules = [*self._users_rules(watched), *(each.rule() for each in (*sound, *fresh))]
        dropped = cover(rules, seconds=SECONDS_FOR_A_PROOF).dropped
        return [each for each in fresh if each.name not in dropped]

    def _users_rules(self, watched: Sequence[Candidate]) -> list[Rule]:
        """Without those that call a user's function, which this process does not load."""
        mined = {each.name for each in watched}
        rules = (rule for rule in stored_rules(self._store).values() if rule.name not in mined)
        return [_exact(rule) for rule in rules if not any(map(calls_custom, walk_rule(rule)))]


def _exact(rule: Rule) -> Rule:
    return dataclasses.replace(rule, tolerance=None)


def _candidates(kind: Kind, discovery: Discovery) -> list[Candidate]:
    return [
        Candidate(
            each.rule.name,
            rule_text(_exact(each.rule)),
            kind,
            each.support,
            each.confidence,
            discovery.step,
            first_confidence=each.confidence,
        )
        for each in discovery.rules
        if each.score.broken <= _MOST_BROKEN
    ]


def _in_turns(lists: Sequence[Sequence[Candidate]]) -> list[Candidate]:
    """Interleave the lists, since the ranks of different kinds of rule cannot be compared."""
    return [*{each.name: each for each in chain(*zip_longest(*lists)) if each}.values()]
