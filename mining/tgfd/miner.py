"""Proposes TGFDs on samples, and keeps those that the full history bears out."""

from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable, Sequence
from dataclasses import replace
from functools import partial
from itertools import groupby

from mining.budget import Budget
from mining.columns import distinct
from mining.gfd.literals import Literal
from mining.gfd.pair_rules import conditions
from mining.model import MOST_RULES, Discovery, MinedRule, Score, Settings
from mining.output.cover import without_implied
from mining.output.ranking import ScoredRule, by_merit, ranked
from mining.output.rule_builder import RuleBuilder, Term, listed
from mining.patterns.shapes import Shape
from mining.tgfd.proposals import Proposal, Proposer
from mining.tgfd.replay import replayed_scores
from mining.tgfd.samples import SampledHistory
from mining.tgfd.timelines import Timeline, level_of, timelines
from mining.tgfd.weights import weight_of, weight_of_property
from mining.tgfd.wildcards import placements
from monitor.language.literals import duration_text
from monitor.language.model import Expression, Operation, Rule, Window
from monitor.language.printer import rule_text
from snapshots.events.batch import EventBatch

_RULES_IN_A_REPLAY = 20  # Bounds the engine's memory, and what is lost when time runs out.
_MOST_SCORED = 3 * MOST_RULES // 2


def mine_tgfds(batches: Sequence[EventBatch], settings: Settings, budget: Budget) -> Discovery:
    history = SampledHistory(batches, settings.step)
    if len(history.samples) < 2:
        gap = "The events span less than one step, so there is no history to mine."
        return Discovery([], (gap,), settings.step)
    known = budget.once("proposals", partial(_proposals, history, settings, budget))
    groups = [(shape, group) for shape, proposals in known.items() for group in _merged(proposals, settings)]
    drafts = {_candidate(shape, group, history.step): (shape, group) for shape, group in groups}
    best = by_merit(drafts)[: None if settings.keep_all else _MOST_SCORED]
    kept, refuted = _validated(best, history, settings, budget)
    # An interval found on samples may be one step too wide for the full history, so try again.
    narrower = [
        _candidate(shape, [proposal._replace(interval=interval) for proposal in group], history.step)
        for shape, group in map(drafts.__getitem__, refuted)
        if (interval := group[0].interval.narrowed())
    ]
    kept += _validated(narrower, history, settings, budget)[0]
    rules, covering = without_implied(ranked(kept, settings), settings)
    if settings.minimal_intervals:
        by_name = {candidate.mined.rule.name: draft for candidate, draft in drafts.items()}
        minimal = {
            name: _minimal(*by_name[name], history.step)
            for name in (each.rule.name for each in rules)
            if name in by_name
        }
        valid = _validated([*filter(None, minimal.values())], history, settings, budget)[0]
        scored = {each.mined.rule.name: each.mined for each in valid}
        rules = [each for rule in rules for each in (rule, scored.get(f"{rule.rule.name}_minimal")) if each]
    return Discovery(rules, budget.gaps(), history.step, covering=covering)


def _minimal(shape: Shape, group: Sequence[Proposal], step: int) -> ScoredRule | None:
    """The same rule with its narrowest interval, if that is another."""
    name, narrow = _candidate(shape, group, step).mined.rule.name, []
    for proposal in group:
        if proposal.minimal is None or proposal.minimal[0] == proposal.interval:
            return None
        narrow.append(proposal._replace(interval=proposal.minimal[0], temporal_support=proposal.minimal[1]))
    found = _candidate(shape, narrow, step)
    return replace(found, mined=replace(found.mined, rule=replace(found.mined.rule, name=f"{name}_minimal")))


def _proposals(history: SampledHistory, settings: Settings, budget: Budget) -> dict[Shape, list[Proposal]]:
    known: dict[Shape, list[Proposal]] = {}

    def propose(timeline: Timeline) -> list[Proposal]:
        inherited = [
            proposal.moved(placement)
            for smaller, proposals in known.items()
            for placement in sorted(placements(smaller, timeline.shape))
            for proposal in proposals
        ]
        found = Proposer(timeline, inherited, settings, budget).proposals()
        return [proposal._replace(pattern_support=supports[timeline.shape]) for proposal in found]

    matched = [timeline for timeline in timelines(history, settings, budget) if len(timeline.times)]
    supports = _pattern_supports(matched)
    matched = [each for each in matched if supports[each.shape] >= settings.pattern_support]
    for _, run in groupby(matched, lambda timeline: level_of(timeline.shape)):
        level = list(run)
        found = budget.spread({each.shape: partial(propose, each) for each in level}, in_turn=True)
        known.update(zip((each.shape for each in level), found, strict=True))
    return known


def _pattern_supports(matched: Sequence[Timeline]) -> dict[Shape, float]:
    nodes = {
        each.shape.labels[0]: len(distinct(each.codes[Term(0)]))
        for each in matched
        if not each.shape.elements[1:]
    }
    return {
        each.shape: each.pattern_support(nodes.get(each.shape.labels[each.centre], 0)) for each in matched
    }


def _validated(
    proposed: Sequence[ScoredRule], history: SampledHistory, settings: Settings, budget: Budget
) -> tuple[list[ScoredRule], list[ScoredRule]]:
    """Those that hold, with their scores, and those that do not."""
    kept, refuted = [], []
    parts = [
        proposed[start : start + _RULES_IN_A_REPLAY] for start in range(0, len(proposed), _RULES_IN_A_REPLAY)
    ]

    def replay(rules: Sequence[Rule]) -> list[Score | str] | None:
        if budget.is_spent():
            return None
        return replayed_scores(rules, history, threads=budget.workers, must_stop=budget.is_spent)

    jobs: dict[Hashable, Callable[[], list[Score | str] | None]] = {}
    for number, some in enumerate(parts):
        rules = [candidate.mined.rule for candidate in some]
        jobs[number, *map(rule_text, rules)] = partial(replay, rules)
    for some, scores in zip(parts, budget.spread(jobs, in_turn=True), strict=True):
        if scores is None:
            continue
        for candidate, score in zip(some, scores, strict=True):
            if isinstance(score, str):
                budget.skip(f"the rule {candidate.mined.rule.name}")
            elif score.support >= settings.support and score.broken <= settings.allowed_misses(score.scope):
                kept.append(replace(candidate, mined=replace(candidate.mined, score=score)))
            else:
                refuted.append(candidate)
    return kept, refuted


def _merged(proposals: Iterable[Proposal], settings: Settings) -> Iterable[list[Proposal]]:
    """Together, the general rules that nothing breaks and that differ only in what they require.

    What is likely to be edited one day stays apart, so that the rest can be adopted without it.
    """
    groups: dict[Hashable, list[Proposal]] = defaultdict(list)
    for proposal in proposals:
        can_join = proposal.is_exact and not (proposal.is_guarded or proposal.constants or settings.keep_all)
        intervals = proposal.interval, proposal.minimal and proposal.minimal[0]
        weight = weight_of_property(proposal.dependency.dependent.key)
        groups[(proposal.dependency.keys, intervals, weight) if can_join else proposal].append(proposal)
    return groups.values()


def _candidate(shape: Shape, group: Sequence[Proposal], step: int) -> ScoredRule:
    builder, first = RuleBuilder(shape), group[0]
    keys, dependents = first.dependency.keys, [proposal.dependency.dependent for proposal in group]
    window = Window(first.interval.shortest * step, first.interval.longest * step)
    where, _ = conditions(builder, first.dependency, first.is_guarded)
    require: list[Expression] = [Operation("SAME", (builder.read(term),)) for term in dependents]
    sentence = _general_sentence(builder, keys, dependents)
    if first.constants:
        literals = {term: Literal(term, constant=text) for term, text in first.constants}
        where[: len(keys)] = [literals[key].condition(builder) for key in keys]
        require = [literals[dependents[0]].condition(builder)]
        premise = listed(literals[key].phrase(builder) for key in keys)
        sentence = f"whenever {premise}, {literals[dependents[0]].phrase(builder)}"
    place = f"where {builder.situation()}" if shape.links else f"among {builder.noun(0)} nodes"
    # The end of an interval moves as the history grows, and the name must not.
    identity = keys, dependents, first.constants, window.shortest
    rule = builder.rule(
        builder.name([*keys, *dependents], "steady", identity),
        f"{place}, {sentence} {_window_phrase(window)}",
        where,
        require,
        across=window,
    )
    return ScoredRule(
        MinedRule(
            rule,
            Score(0, 0, 0),
            min(proposal.temporal_support for proposal in group),
            pattern_support=first.pattern_support,
        ),
        max(proposal.evidence for proposal in group),
        len(shape.links) + len(keys) - 1,
        (shape, bool(first.constants) or keys),
        weight_of(shape, group),
    )


def _general_sentence(builder: RuleBuilder, keys: Sequence[Term], dependents: Sequence[Term]) -> str:
    stay = "stays" if len(dependents) == 1 else "stay"
    given = listed(f"one {builder.phrase(key)}" for key in keys)
    phrases = [
        term.key if before and before.key and before.element == term.element else builder.phrase(term)
        for before, term in zip((None, *dependents), dependents, strict=False)
    ]
    return f"for {given} the {listed(phrases)} {stay} the same"


def _window_phrase(window: Window) -> str:
    shortest, longest = duration_text(window.shortest), duration_text(window.longest or 0)
    if not window.shortest:
        return f"within {longest}"
    return f"at times {longest if shortest == longest else f'{shortest} to {longest}'} apart"
