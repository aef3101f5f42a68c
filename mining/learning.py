"""Runs the learners of rules on values, on neighbours and on changes."""

from collections.abc import Sequence
from dataclasses import dataclass

from mining.budget import Budget
from mining.changes.miner import change_proposals
from mining.model import Settings
from mining.patterns.tables import GraphTables
from mining.proposal import Proposal
from mining.structure.miner import structure_proposals
from mining.values.miner import value_proposals
from mining.values.profile import Profile, subjects
from snapshots.events.batch import EventBatch


@dataclass(frozen=True)
class Learnt:
    """Properties are given as a label and a key."""

    proposals: Sequence[Proposal] = ()
    times: frozenset[tuple[str, str]] = frozenset()
    measures: frozenset[tuple[str, str]] = frozenset()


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
    proposals = [each for each in proposals if each.topic != "format" or (*each.about,) not in referring]
    columns = [column for profile in profiles.values() for column in profile.columns]
    known = {(each.subject, each.key) for each in columns if has_edges or not each.subject.is_edge}
    proposals += change_proposals(history, known, settings, budget)
    return Learnt(
        proposals,
        frozenset((each.subject.label, each.key) for each in columns if each.size and each.times is not None),
        frozenset((each.subject.label, each.key) for each in columns if each.size and each.is_measure),
    )
