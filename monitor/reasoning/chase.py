"""The chase: suppose some matches, then apply rules until they contradict them or all hold.

Each round, the solver proposes graphs that agree with the steps so far. A rule that they violate is
applied to that match, and a subpattern that they count on but lack is generated. Every step is true
of all graphs on which the rules hold, so a contradiction is a proof.
"""

import sys
from collections.abc import Callable, Hashable, Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from itertools import combinations, islice, product

from monitor.expressions.values import Functions
from monitor.language.model import EdgePattern, Expression, Subpattern
from monitor.reasoning import narration
from monitor.reasoning.acyclicity import generating_cycle
from monitor.reasoning.budget import Budget, UndecidedError
from monitor.reasoning.concrete.embeddings import Binding, embeddings
from monitor.reasoning.concrete.evaluation import Evaluator, Match
from monitor.reasoning.concrete.graph import PlainGraph
from monitor.reasoning.normal_form import Dependency, Shape
from monitor.reasoning.symbolic.calls import Calls
from monitor.reasoning.symbolic.encoding import Encoder, MatchCount
from monitor.reasoning.symbolic.solver import Solver, all_of, any_of
from monitor.reasoning.symbolic.structure import Candidate, Site, Structure, unused_label
from monitor.reasoning.symbolic.value_codes import ValueCodes

MOST_GENERATIONS = 12  # For rules that are not weakly acyclic.
_STEPS_IN_A_ROUND = 64
_MANY = 4  # With so many generated matches of a subpattern, first apply the rules that bound their count.
_Use = tuple[Dependency, Site, Site]  # A rule, with an earlier and a later match.


@dataclass(frozen=True)
class Step:
    rule: str | None  # The rule that it applies, or for which it supposes a match.
    text: Callable[[], str]


@dataclass(frozen=True)
class Proof:
    steps: list[Step]

    @property
    def rules(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys(step.rule for step in self.steps if step.rule is not None))


Graphs = dict[int, PlainGraph]  # By time. The engine has not confirmed them.


class Chase:
    def __init__(self, dependencies: Sequence[Dependency], functions: Functions, budget: Budget) -> None:
        self._dependencies, self._budget = dependencies, budget
        self._evaluator = Evaluator(functions, budget.seconds_left)
        self._solver, self._codes = Solver(budget), ValueCodes()
        self._parts: list[Expression] = []
        self._in_use: set[Dependency] = set()
        self._calls = Calls(self._solver, self._codes, functions, self._parts)
        self._structure = Structure(self._solver, self._codes)
        self._encoder = Encoder(self._solver, self._codes, self._structure, self._calls)
        self._steps: dict[str, Step] = {}
        self._taken: set[Hashable] = set()
        self._supposed: list[tuple[Dependency, Site]] = []
        self._violation: _Use | None = None
        self._grace = 0  # For how long the supposed violation lasts.
        self._waited_for: Hashable = None
        self._is_incomplete = False  # Whether it skipped a rule that it could not apply with certainty.

    def suppose_match(self, dependency: Dependency, prefix: str = "") -> None:
        site = self._new_match(dependency, "0", prefix)
        step = Step(dependency.rule.name, lambda: narration.supposed_match(dependency, site))
        self._take(self._encoder.matches(dependency.shape, site), step)

    def suppose_violation(self, goal: Dependency) -> None:
        if (window := goal.window) is None:
            earlier = later = self._new_match(goal, "0", "")
        else:
            now = self._solver.unknown("Int")
            later, earlier = self._new_match(goal, now, "later "), self._new_match(goal, "0", "earlier ")
            self._solver.prefer(f"(= {now} {window.shortest})")
        facts = [
            self._premise(goal, earlier, later),
            f"(not {self._encoder.holds(goal.demands, earlier, later)})",
        ]
        self._violation, self._grace = (goal, earlier, later), goal.rule.grace
        self._take(all_of(facts), Step(None, lambda: narration.supposed_violation(goal)))
        # A rule with `FOR` gets one use, and the goal's own conditions are the likeliest place for it.
        for twin in (d for d in self._applicable if d.rule.grace and d.conditions == goal.conditions):
            self._apply(twin, earlier, later)

    def run(self) -> Proof | Graphs:
        """Raises `UndecidedError`."""
        other_label = unused_label(self._edge_labels())
        while (core := self._solver.solve(list(self._steps))) is None:
            match_counts = list(self._encoder.match_counts.values())
            found = self._structure.candidate(
                [*self._calls.terms(), *(t.term for t in match_counts)], other_label
            )
            is_violated, progress = self._apply_all(self._violations(found))
            if not is_violated and self._has_supposed(found):
                return found.graphs
            progress |= self._calls.refine(found.value)
            for match_count in match_counts:
                progress |= self._settle(match_count, found)
            if not progress or any(len(match_count.generated) == _MANY for match_count in match_counts):
                progress |= self._apply_all(self._doubts(found))[1]
            if not progress:
                raise UndecidedError(narration.stalled(self._calls.mispredicted, self._is_incomplete))
        return Proof([self._steps[name] for name in self._shortened(core)])

    @cached_property
    def _cycle(self) -> tuple[str, ...]:
        return generating_cycle(self._dependencies)

    def _edge_labels(self) -> set[str]:
        used = [*self._dependencies, *self._in_use]
        patterns = [dependency.shape.pattern for dependency in used]
        patterns += [part.pattern for d in used for part in d.parts if isinstance(part, Subpattern)]
        return {label for pattern in patterns for edge in pattern.edges for label in edge.labels}

    def _take(self, formula: str, step: Step) -> None:
        self._steps[self._solver.switch(formula)] = step

    def _is_new(self, *key: Hashable) -> bool:
        is_new = key not in self._taken
        self._taken.add(key)
        return is_new

    def _use(self, dependency: Dependency) -> None:
        if dependency not in self._in_use:
            assert dependency.is_in_fragment
            self._in_use.add(dependency)
            self._parts += dependency.parts

    def _new_match(self, dependency: Dependency, moment: str, prefix: str) -> Site:
        self._use(dependency)
        site = self._extended(
            Site(moment, {}, dependency.shape.repeatable), dependency.shape, prefix, "true", 0
        )
        self._supposed.append((dependency, site))
        return site

    def _extended(self, site: Site, shape: Shape, prefix: str, is_needed: str, depth: int) -> Site:
        """With a new member for each element of the shape that the site does not bind."""
        members = dict(site.members)
        for element in (element for element in shape.pattern.elements if element.name not in members):
            name = prefix + narration.element_name(
                element, len(self._structure.members) + 1, is_new=depth > 0
            )
            is_edge = isinstance(element, EdgePattern)
            # Where generating could go on for ever, a finite graph must close on itself.
            is_reused = depth > 1 and bool(self._cycle)
            members[element.name] = self._structure.add(
                is_edge, name, site.moment, is_needed, depth, is_reused
            )
        return site._replace(members=members)

    def _premise(self, dependency: Dependency, earlier: Site, later: Site) -> str:
        facts = [self._encoder.matches(dependency.shape, later)]
        if (window := dependency.window) is not None:
            gap = f"(- {later.moment} {earlier.moment})"
            facts += [f"(>= {gap} {window.shortest})", self._encoder.matches(dependency.shape, earlier)]
            facts += [] if window.longest is None else [f"(<= {gap} {window.longest})"]
        return all_of([*facts, self._encoder.holds(dependency.pairing, earlier, later)])

    def _has_supposed(self, found: Candidate) -> bool:
        for dependency, site in self._supposed:
            match = found.match_at(site)
            if match is None or not self._evaluator.holds(dependency.shape.conditions, match):
                return False
        if self._violation is None:
            return True
        goal, *sites = self._violation
        earlier, later = map(found.match_at, sites)
        return earlier is not None and later is not None and self._evaluator.breaks(goal, earlier, later)

    def _apply_all(self, uses: Iterator[_Use]) -> tuple[bool, bool]:
        """Whether there was any, and whether any was new."""
        is_any, steps = False, 0
        for dependency, earlier, later in uses:
            is_any = True
            if self._is_new(dependency, _key(earlier), _key(later)):
                self._apply(dependency, earlier, later)
                if (steps := steps + 1) == _STEPS_IN_A_ROUND:
                    break
        return is_any, steps > 0

    def _violations(self, found: Candidate) -> Iterator[_Use]:
        for dependency, earlier, later, then, now in self._pairs(
            found, self._applicable, self._evaluator.passing
        ):
            if self._evaluator.breaks(dependency, earlier, later):
                yield dependency, found.site_of(earlier, then), found.site_of(later, now)

    def _doubts(self, found: Candidate) -> Iterator[_Use]:
        """Rules that hold of the graph, but perhaps not of the counts and results that the solver claims."""

        def unfiltered(shape: Shape, graph: PlainGraph, bindings: Iterable[Binding]) -> Iterator[Match]:
            return (Match(graph, binding, shape.repeatable) for binding in bindings)

        doubtful = [dependency for dependency in self._applicable if dependency.computes]
        for dependency, earlier, later, then, now in self._pairs(found, doubtful, unfiltered):
            yield dependency, found.site_of(earlier, then), found.site_of(later, now)

    @property
    def _applicable(self) -> list[Dependency]:
        """Without rules whose `FOR` is longer than the supposed violation lasts, since they cannot open."""
        return [dependency for dependency in self._dependencies if dependency.rule.grace <= self._grace]

    def _pairs(
        self,
        found: Candidate,
        dependencies: Sequence[Dependency],
        passing: Callable[[Shape, PlainGraph, Iterable[Binding]], Iterator[Match]],
    ) -> Iterator[tuple[Dependency, Match, Match, int, int]]:
        """Each earlier and later match that a rule compares, with their times."""
        bindings: dict[tuple[str, int], list[Binding]] = {}

        def matches(shape: Shape, time: int) -> list[Match]:
            graph, key = found.graphs[time], (shape.skeleton, time)
            if key not in bindings:
                bindings[key] = list(embeddings(shape, graph, {}, self._budget.seconds_left))
            return list(passing(shape, graph, bindings[key])) if bindings[key] else []

        for dependency, then, now in product(dependencies, found.graphs, found.graphs):
            if _is_in_window(dependency, now - then):
                past = matches(dependency.shape, then) if dependency.window else None
                for later in matches(dependency.shape, now):
                    for earlier in [later] if past is None else past:
                        yield dependency, earlier, later, then, now

    def _apply(self, dependency: Dependency, earlier: Site, later: Site) -> None:
        self._use(dependency)
        premise = self._premise(dependency, earlier, later)
        formula = f"(=> {premise} {self._encoder.holds(dependency.demands, earlier, later)})"
        if not dependency.rule.grace or self._may_wait_for(dependency, later):
            self._take(
                formula, Step(dependency.rule.name, lambda: narration.applied(dependency, earlier, later))
            )
        else:
            self._is_incomplete = True
            self._solver.prefer(formula)

    def _may_wait_for(self, dependency: Dependency, site: Site) -> bool:
        """Whether a rule with `FOR` can be taken to hold here and now.

        At some moment of the supposed violation, it holds of any one binding. We may call that moment
        now, but for one binding only, and only of named elements, since the others can change meanwhile.
        """
        assert self._violation is not None
        goal, _, later = self._violation
        fixed = {later.members[name] for name in goal.rule.variables}
        binding = tuple(site.members[name] for name in dependency.rule.variables)
        if self._waited_for is None and site.moment == later.moment and fixed.issuperset(binding):
            self._waited_for = dependency, site.moment, binding
        return self._waited_for == (dependency, site.moment, binding)

    def _settle(self, match_count: MatchCount, found: Candidate) -> bool:
        """Take a step if the model counts a subpattern's matches wrongly."""
        if (outer := found.match_at(match_count.site)) is None:
            return False
        claimed = int(found.value(match_count.term))
        wanted = claimed if match_count.is_counted else min(claimed, 1)
        most = min(claimed + 1, sys.maxsize) if match_count.is_counted else 1
        actual = list(islice(self._evaluator.matches(match_count.shape, outer.graph, outer.binding), most))
        if len(actual) < wanted and len(match_count.generated) < wanted:
            self._generate(match_count)
            return True
        if len(actual) <= claimed:
            return False
        sites = [found.site_of(match, found.time(match_count.site.moment)) for match in actual]
        sites = [
            match_count.site._replace(members={**site.members, **match_count.site.members}) for site in sites
        ]
        if not self._is_new(match_count.count, *map(_key, sites)):
            return False
        facts = [self._encoder.matches(match_count.shape, site) for site in sites]
        facts += [_differ(*pair) for pair in combinations(sites, 2)]
        self._solver.require(f"(=> {all_of(facts)} (>= {match_count.count} {len(sites)}))")
        return True

    def _generate(self, match_count: MatchCount) -> None:
        outer, number = match_count.site.members.values(), len(match_count.generated) + 1
        depth = 1 + max((member.depth for member in outer), default=0)
        if depth > MOST_GENERATIONS and self._cycle:
            raise UndecidedError(narration.endless(self._cycle, MOST_GENERATIONS))
        is_needed = all_of([f"(>= {match_count.count} {number})", *(member.is_needed for member in outer)])
        is_needed = self._solver.named("Bool", is_needed)
        self._solver.prefer(f"(<= {match_count.count} {number})")
        site = self._extended(match_count.site, match_count.shape, "", is_needed, depth)
        facts = [
            self._encoder.matches(match_count.shape, site),
            *(_differ(site, old) for old in match_count.generated),
        ]
        match_count.generated.append(site)
        step = Step(None, lambda: narration.generated(match_count.subpattern, site, match_count.site))
        self._take(f"(=> {is_needed} {all_of(facts)})", step)

    def _shortened(self, core: list[str]) -> list[str]:
        """Without the steps that the contradiction can spare, as far as the budget allows."""
        with suppress(UndecidedError):
            for name in core[::-1]:
                if name in core:
                    core = self._solver.contradiction([other for other in core if other != name]) or core
        return core


def _is_in_window(dependency: Dependency, gap: int) -> bool:
    if (window := dependency.window) is None:
        return gap == 0
    return window.shortest <= gap and (window.longest is None or gap <= window.longest)


def _key(site: Site) -> Hashable:
    return site.moment, frozenset((name, member.id) for name, member in site.members.items())


def _differ(one: Site, other: Site) -> str:
    return any_of(f"(distinct {member.id} {other.members[name].id})" for name, member in one.members.items())
