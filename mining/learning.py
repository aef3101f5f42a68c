"""Runs the learners of rules on values, on neighbours and on changes, and tries what they propose."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from mining.budget import Budget
from mining.changes.miner import change_proposals
from mining.model import MOST_RULES, Entry, MinedRule, Score, Settings
from mining.patterns.tables import GraphTables
from mining.proposal import Proposal
from mining.scoring import ScoringError, Trial, is_stepwise
from mining.structure.miner import structure_proposals
from mining.values.miner import value_proposals
from mining.values.profile import Profile, subjects
from snapshots.events.batch import EventBatch
from snapshots.graph.graph import Graph

_MOST_TRIED = 5 * MOST_RULES
_SHARE_OF_TIME = 0.6  # The rest is for the search for dependencies.


@dataclass(frozen=True)
class Learnt:
    """Properties are given as a label and a key."""

    entries: Sequence[Entry] = ()
    times: frozenset[tuple[str, str]] = frozenset()
    measures: frozenset[tuple[str, str]] = frozenset()


@np.errstate(all="ignore")  # A result that overflows is simply no match.
def learn(tables: GraphTables, history: Sequence[EventBatch], settings: Settings, budget: Budget) -> Learnt:
    profiles = {each: Profile(tables, each) for each in subjects(tables) if not budget.is_spent()}
    if budget.is_spent():
        return Learnt()
    has_edges = settings.max_edges != 0 and settings.max_nodes != 1
    proposals = [
        proposal
        for subject, profile in profiles.items()
        if has_edges or not subject.is_edge
        for proposal in value_proposals(profile, settings, budget)
    ]
    if has_edges and not settings.induced:
        proposals += structure_proposals(tables, profiles, settings, budget)
    # A reference has the format of the key that it names.
    referring = {(*each.about[:2],) for each in proposals if each.topic == "exists"}
    referring |= settings.guarantees.references
    proposals = [each for each in proposals if each.topic != "format" or (*each.about,) not in referring]
    columns = [column for profile in profiles.values() for column in profile.columns]
    known = {(each.subject, each.key) for each in columns if has_edges or not each.subject.is_edge}
    proposals += change_proposals(history, known, settings, budget)
    return Learnt(
        _confirmed(proposals, tables.graph, history, settings, budget),
        frozenset((each.subject.label, each.key) for each in columns if each.size and each.times is not None),
        frozenset((each.subject.label, each.key) for each in columns if each.size and each.is_measure),
    )


def _confirmed(
    proposals: Sequence[Proposal],
    graph: Graph,
    history: Sequence[EventBatch],
    settings: Settings,
    budget: Budget,
) -> list[Entry]:
    """The most interesting first, so that a spent budget costs the least."""
    best = sorted(proposals, key=lambda each: (-each.interest, [*each.about], each.topic))
    rules = {each.rule(): each for each in best[: None if settings.keep_all else _MOST_TRIED]}
    rules = {rule: each for rule, each in rules.items() if not settings.guarantees.cover(rule)}
    followed, entries = [*filter(is_stepwise, rules)], []
    with Trial(history if followed else graph, followed, threads=budget.workers) as trial:
        for rule, proposal in rules.items():
            if budget.is_spent(_SHARE_OF_TIME):
                break
            try:
                mined = MinedRule(rule, trial.score(rule))
            except ScoringError:
                budget.skip(f"the rule {rule.name}")
                continue
            if _holds(proposal, mined.score, settings):
                mined = mined if settings.keep_all else trial.fitted(mined)
                entries.append(Entry(mined, proposal.interest, proposal.topic))
    return entries


def _holds(proposal: Proposal, score: Score, settings: Settings) -> bool:
    if proposal.most_broken is not None and score.broken > proposal.most_broken:
        return False
    if proposal.is_weak and settings.admits_weak:
        return score.scope >= settings.support
    return score.support >= settings.support and score.broken <= settings.allowed_misses(score.scope)
