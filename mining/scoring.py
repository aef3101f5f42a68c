"""Counts the support and confidence of given rules with the monitor's own checker."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from functools import cached_property, partial
from typing import Self

from mining.model import MinedRule, Score
from mining.output.examples import example_of
from mining.output.rule_builder import all_of
from mining.source import Source, batches_of
from mining.tgfd.replay import replayed_scores
from mining.tgfd.samples import SampledHistory
from mining.tolerance import fitting_tolerance
from monitor.engine.engine import Engine
from monitor.engine.violation import Violation
from monitor.expressions.values import NO_FUNCTIONS, Functions, identity
from monitor.language.model import (
    Constant,
    Expression,
    History,
    Metadata,
    Operation,
    Pattern,
    Property,
    Rule,
    Subpattern,
    Tolerance,
    Variable,
    conjuncts,
    is_pair_part,
    walk,
    walk_rule,
)
from monitor.language.printer import expression_text
from monitor.plans.pattern_graphs import pieces_of
from monitor.reasoning.fragment import time_construct
from snapshots.errors import GraphwardenError
from snapshots.graph.graph import Graph

_FALSE = Constant(False)
_MOST_LISTED = 20_000  # Violations, to take an example from.


class ScoringError(GraphwardenError):
    def __init__(self, rule: Rule, reason: str) -> None:
        super().__init__(f"the rule `{rule.name}` could not be scored: {reason}")
        self.name = rule.name


def rescore(
    rules: Sequence[Rule], source: Source, *, step: int | None = None, functions: Functions = NO_FUNCTIONS
) -> list[MinedRule]:
    """In the order given. On the data that a rule was mined from, the figures are the miner's.

    Rules that read the time need events as their source. Those that look back, as with `ACROSS` or `FOR`,
    are scored by `step` (default: inferred).
    """
    batches = [batch for batch in batches_of(source) if len(batch)]
    timed = [rule for rule in rules if rule.needs_history or any(map(time_construct, walk_rule(rule)))]
    if timed and isinstance(source, Graph):
        raise ValueError(f"the rule `{timed[0].name}` needs a history, and a graph has none")
    temporal = [rule for rule in rules if rule.needs_history and not is_stepwise(rule)]
    scores: dict[Rule, Score] = {}
    plain = [replace(rule, tolerance=None) for rule in temporal]
    replayed = replayed_scores(plain, SampledHistory(batches, step), functions=functions) if temporal else []
    for rule, score in zip(temporal, replayed or (), strict=True):
        if isinstance(score, str):
            raise ScoringError(rule, score)
        scores[rule] = score
    if len(temporal) < len(rules):
        with Trial(batches, [*filter(is_stepwise, rules)], functions=functions) as trial:
            scores |= {rule: trial.score(rule) for rule in rules if rule not in scores}
    return [MinedRule(rule, scores[rule]) for rule in rules]


def is_stepwise(rule: Rule) -> bool:
    """Whether it looks back by `previous` alone. Its cases are then the elements' latest changes."""
    kinds = {part.kind for part in walk_rule(rule) if isinstance(part, History)}
    return kinds == {"PREVIOUS"} and rule.window is None and not rule.grace


class Trial:
    """An engine at the end of a source, to try rules on. Those that look back must be `followed`."""

    def __init__(
        self,
        source: Source,
        followed: Sequence[Rule] = (),
        *,
        threads: int | None = None,
        functions: Functions = NO_FUNCTIONS,
    ) -> None:
        self._source, self._followed = source, {rule.name for rule in followed}
        self._new_engine = partial(
            Engine, [*map(_with_cases, followed)], threads=threads, report=False, functions=functions
        )
        self._resources = ExitStack()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_exception: object) -> None:
        self._resources.close()

    @cached_property
    def _engine(self) -> Engine:
        engine, end = self._resources.enter_context(self._new_engine()), 0
        for batch in filter(len, batches_of(self._source)):
            engine.feed(batch)
            end = int(batch.ts[-1])
        engine.seal(end)
        return engine

    def fitted(self, mined: MinedRule) -> MinedRule:
        """With a `TOLERATE` for what breaks it at the end, and an example of that."""
        rule = replace(mined.rule, tolerance=None)
        if not mined.score.broken:
            return replace(mined, rule=rule)
        try:
            with self._watching(_with_cases(rule)):
                counts, sample = self._engine.counts()[rule.name], self._open(rule, _MOST_LISTED)
        except ScoringError:  # Its miner could count it, so it stays as it is.
            return mined
        rule = replace(rule, tolerance=fitting_tolerance(counts.open, counts.cases or 0))
        return replace(mined, rule=rule, example=example_of(rule, sample) if sample else "")

    def score(self, rule: Rule) -> Score:
        if rule.name in self._followed:
            with self._watching(rule):
                counts = self._engine.counts()[rule.name]
            return Score(counts.cases or 0, counts.cases or 0, counts.open)
        rule = replace(rule, tolerance=None)
        if rule.window is not None:
            return self._score_across_matches(rule)
        rule = replace(rule, lets=())  # They only name what is shown, and may read what is cut off below.
        broken = self._violations(rule)
        if rule.require == _FALSE and rule.where is None and rule.pattern.nodes:
            support = min((self._least_image(smaller) for smaller in _with_an_edge_less(rule)), default=0)
            return Score(support, support, broken)
        scope = self._violations(replace(rule, require=_FALSE))
        if _is_generating(rule) or not rule.pattern.nodes:
            return Score(scope, scope, broken)
        kept = replace(rule, where=all_of([*conjuncts(rule.where), rule.require]))
        return Score(self._least_image(kept), scope, broken)

    def _score_across_matches(self, rule: Rule) -> Score:
        where = conjuncts(rule.where)
        own = [part for part in where if not is_pair_part(part)]
        own += [Operation("IS NOT NULL", (key,)) for key in _same(where) if not isinstance(key, Variable)]
        single = replace(rule, where=all_of(own) if own else None, require=_FALSE, across=None, lets=())
        return Score(self._least_image(single), self._violations(single), self._odd_ones(rule))

    def _odd_ones(self, rule: Rule) -> int:
        """One odd value puts its whole group in violation, but only it counts against the rule."""
        required = conjuncts(rule.require)
        compared = [term for term in _same(required) if isinstance(term, Property | Metadata | Variable)]
        if len(compared) < len(required):
            return self._violations(rule)
        with self._watching(rule):
            violations = self._open(rule)
        groups: dict[object, Counter[object]] = defaultdict(Counter)
        for found in violations:
            values = [
                found.match[term.name] if isinstance(term, Variable) else found.values[expression_text(term)]
                for term in compared
            ]
            if None not in values:
                groups[identity(found.group)][identity(values)] += 1
        return len(violations) - sum(max(counts.values()) for counts in groups.values())

    def _least_image(self, rule: Rule) -> int:
        """A violation binds only the rule's variables, so with one variable they are that node's image."""
        nodes = rule.pattern.nodes
        return min(self._violations(replace(rule, variables=(node.name,), require=_FALSE)) for node in nodes)

    def _violations(self, rule: Rule) -> int:
        with self._watching(rule):
            return self._engine.counts()[rule.name].open

    def _open(self, rule: Rule, most: int | None = None) -> list[Violation]:
        dataflow, end = self._engine.dataflows()[rule.name], self._engine.sealed or 0
        if most is None or self._engine.counts()[rule.name].open <= most:
            return dataflow.open_violations(end)
        rows = dataflow.open_rows()
        return dataflow.violations_of(rows.words[rows.stands][:most], end)

    @contextmanager
    def _watching(self, rule: Rule) -> Iterator[None]:
        added = [] if rule.name in self._followed else [rule]
        self._engine.add_rules(added)
        try:
            if suspension := self._engine.suspensions().get(rule.name):
                raise ScoringError(rule, suspension.reason)
            yield
        finally:
            self._engine.remove_rules([each.name for each in added])


def _with_cases(rule: Rule) -> Rule:
    """The engine counts a rule's cases only if it tolerates a share of them."""
    return replace(rule, tolerance=Tolerance(1, is_share=True))


def _same(parts: Sequence[Expression]) -> list[Expression]:
    return [part.operands[0] for part in parts if isinstance(part, Operation) and part.operator == "SAME"]


def _is_generating(rule: Rule) -> bool:
    """Whether it is a GGD: it asks for a pattern or its aggregate, or for values to be near each other."""
    return any(
        isinstance(part, Subpattern) or (isinstance(part, Operation) and part.operator == "<=")
        for part in walk(rule.require)
    )


def _with_an_edge_less(rule: Rule) -> list[Rule]:
    """With each connected pattern that is left when an edge goes, and with it at most a leaf."""
    nodes, edges = rule.pattern.nodes, rule.pattern.edges
    return [
        replace(rule, pattern=piece)
        for edge in edges
        for piece in pieces_of(Pattern(nodes, tuple(other for other in edges if other is not edge)))
        if len(piece.edges) == len(edges) - 1
    ]
