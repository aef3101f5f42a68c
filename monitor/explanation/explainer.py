"""Why bindings are broken at the engine's sealed time, and which cells are most likely wrong.

It takes two rounds. First each rule accuses by itself: the minority of a group, or what a failing comparison
reads. Then, wherever there is a choice, the cells that more rules accuse are chosen.
"""

from collections import defaultdict
from collections.abc import Collection, Hashable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from itertools import islice
from math import prod
from typing import NamedTuple

from msgspec.structs import replace

from monitor.engine.engine import Engine
from monitor.engine.violation import Violation
from monitor.explanation.blame import Condition, Failure, RuleReader
from monitor.explanation.conflicts import MOST_SUSPECTS, Conflict, ConflictFinder, cells_read
from monitor.explanation.graph_reader import GraphReader
from monitor.explanation.model import Cell, Explanation
from monitor.explanation.population import EnginePopulation, Group, Population, WholePopulation, group_key
from monitor.explanation.terms import TermFinder, directions
from monitor.explanation.votes import Agreement, Election, Verdict, Voter
from monitor.expressions.values import Element, are_equal
from monitor.language.model import Rule

# A step tries one element. A rule's searches share an allowance, so that violations at a hub stay cheap.
_FIRST_STEPS, _STEPS_FOR_EACH, _STEPS_OF_EVIDENCE = 10_000, 200, 10_000
_MOST_TWINS_TRIED = 200
_MOST_ELEMENTS_WEIGHED = 200  # Beside those that the violations themselves bind.


class _Case(NamedTuple):
    """One violation after the first round."""

    conflicts: list[Conflict]
    elections: list[Election]


@dataclass
class _RuleState:
    reader: RuleReader
    agreements: dict[Condition, Agreement]
    finder: ConflictFinder
    accused: dict[Cell, float] = field(default_factory=dict)  # 1, or a half if it is one of a choice.
    groups: dict[Hashable, Group] = field(default_factory=dict)
    elections: dict[tuple[Hashable, Condition], Election] = field(default_factory=dict)


class Explainer:
    """It holds for one state of the engine, which must be at rest during each call.

    A caller that has listed all open violations gives them, and spares the search for related ones.
    """

    def __init__(self, engine: Engine, all_open: Sequence[Violation] | None = None) -> None:
        self._graph, live = GraphReader(engine.graph), EnginePopulation(engine)
        self._population: Population = (
            live if all_open is None else WholePopulation(all_open, live.pending_members())
        )
        self._engine, self._dataflows = engine, engine.dataflows()
        self._is_whole = all_open is not None
        self._forget()
        self._accuse(all_open or ())

    def with_suspects(self, violations: Sequence[Violation]) -> list[Violation]:
        """Those of a suspended rule have none."""
        self._prepare(violations)
        found = (self._suspects(each) if each.id in self._cases else [] for each in violations)
        return [
            replace(each, suspects=[*map(Cell.suspect, cells)])
            for each, cells in zip(violations, found, strict=True)
        ]

    def own_suspects(self, violations: Sequence[Violation]) -> Iterator[tuple[Violation, list[Cell]]]:
        """Of a group's suspects, each member has only its own, so that each accusation is counted once."""
        self._prepare(violations)
        return ((each, self._suspects(each, only_own=True)) for each in violations if each.id in self._cases)

    def explain(self, violations: Sequence[Violation]) -> list[Explanation]:
        self._prepare(violations)
        explanations = []
        for violation in (each for each in violations if each.id in self._cases):
            state, cells = self._state(violation.rule), self._suspects(violation)
            state.finder.finder.steps_left = max(_STEPS_OF_EVIDENCE // len(violations), _STEPS_FOR_EACH)
            explanations.append(
                Explanation(
                    replace(violation, suspects=[cell.suspect() for cell in cells]),
                    state.reader.blame(violation),
                    state.finder.evidence(violation, state.reader.failures(violation)[0], cells),
                    [each.vote(self._verdict(each)[0]) for each in self._cases[violation.id].elections],
                    cells,
                )
            )
        return explanations

    def misplaced(self) -> dict[Cell, str]:
        """The outvoted cells whose element is likely in the wrong group, each with the reason."""
        reasons: dict[Cell, str] = {}
        for election in (each for state in self._rules.values() for each in state.elections.values()):
            for voter in election.voters.values():
                if election.accusation(voter) and self._is_misplaced(voter):
                    reasons |= dict.fromkeys(voter.cells, self._why_misplaced(voter))
        return reasons

    def _forget(self) -> None:
        self._rules: dict[str, _RuleState] = {}
        self._cases: dict[str, _Case] = {}
        self._weights: dict[Cell, float] = {}  # The sum of the rules' accusations.
        self._outvoted: dict[tuple[Cell, ...], set[Cell]] = defaultdict(set)  # By the keys that grouped them.
        self._twins: dict[tuple[Cell, ...], Element | None] = {}
        self._verdicts: dict[Election, tuple[Verdict, list[Cell]]] = {}

    def _prepare(self, violations: Sequence[Violation]) -> None:
        """Hold the first round for these violations, and for those that may accuse the same cells."""
        if self._is_whole:
            return
        self._forget()  # What was looked up for others may be too rough for these.
        new = [each for each in violations if each.rule in self._dataflows]
        self._accuse(new)
        cases = [self._cases[each.id] for each in new]
        elections = dict.fromkeys(election for case in cases for election in case.elections)
        accused = (voter for each in elections for voter in each.voters.values() if each.accusation(voter))
        others = [cell for voter in accused for cell in (*voter.cells, *voter.keys)]
        others += (cell for case in cases for each in case.conflicts for cell in (*each.cells, *each.others))
        ids = {element for each in new for element in each.match.values()}
        ids.update(islice(dict.fromkeys(cell.element.id for cell in others), _MOST_ELEMENTS_WEIGHED))
        self._accuse(self._population.binding(ids), is_rough=True)

    def _accuse(self, violations: Iterable[Violation], *, is_rough: bool = False) -> None:
        by_rule: dict[str, list[Violation]] = defaultdict(list)
        for violation in violations:
            if violation.id not in self._cases and violation.rule in self._dataflows:
                by_rule[violation.rule].append(violation)
        for rule, of_rule in by_rule.items():
            state = self._state(rule)
            if state.agreements and (
                new := [each for each in of_rule if group_key(each) not in state.groups]
            ):
                state.groups |= self._population.groups(rule, new, is_rough=is_rough)
            state.finder.finder.steps_left = _FIRST_STEPS
            cases = [self._case(state, violation) for violation in of_rule]
            self._narrow(state.reader.rule, of_rule, cases)
            for violation, case in zip(of_rule, cases, strict=True):
                self._cases[violation.id] = case
                for cells, is_choice, _ in case.conflicts:
                    # Only what a violation binds, since only that can be looked up from the other side.
                    bound = (cell for cell in cells if cell.element.id in violation.match.values())
                    self._note(rule, bound, 0.5 if is_choice and len(cells) > 1 else 1)
                for election in case.elections:
                    self._note_voter(rule, election, self._voter(election, violation))

    def _case(self, state: _RuleState, violation: Violation) -> _Case:
        case, finder = _Case([], []), state.finder.finder
        finder.steps_left = max(finder.steps_left, 0) + _STEPS_FOR_EACH
        failed, undecided = state.reader.failures(violation)
        for failure in failed or undecided:
            if failure.part not in state.agreements:
                case.conflicts.extend(state.finder.conflicts(violation, failure))
            elif failure.earlier.ts < violation.ts:
                case.conflicts.extend(self._against_the_past(state, violation, failure))
        # One witness may agree on a part on which the group does not.
        is_present = violation.witness is not None and violation.witness.ts == violation.ts
        for part in state.agreements if is_present else ():
            election = self._election(state, part, violation)
            if election.is_split or election.accusation(self._voter(election, violation)):
                case.elections.append(election)
        # A group cannot vote on what calls a function that is not at hand.
        for failure in failed if is_present and not (case.elections or case.conflicts) else ():
            case.conflicts.extend(state.finder.conflicts(violation, failure))
        return case

    def _against_the_past(
        self, state: _RuleState, violation: Violation, failure: Failure
    ) -> Iterator[Conflict]:
        """What has changed is suspected, unless several agree against another element's earlier value."""
        election = self._election(state, failure.part, violation)
        own, other = self._voter(election, violation), election.agreement.voter(failure.earlier)
        is_backed = len(election.voters) > 1 and not election.accusation(own)
        yield Conflict(other.cells if is_backed and other.cells != own.cells else own.cells)

    def _election(self, state: _RuleState, part: Condition, violation: Violation) -> Election:
        key = group_key(violation)
        if (key, part) not in state.elections:
            state.elections[key, part] = Election(state.agreements[part], state.groups.get(key) or Group())
        return state.elections[key, part]

    def _voter(self, election: Election, violation: Violation) -> Voter:
        """A large group is only sampled."""
        return election.voters.get(election.agreement.voter_id(violation)) or election.agreement.voter(
            violation
        )

    def _note_voter(self, rule: str, election: Election, voter: Voter) -> None:
        if weight := election.accusation(voter):
            self._note(rule, voter.cells, weight)
        if weight == 1 and voter.value is not None and voter.keys:
            self._outvoted[voter.keys].update(voter.cells)

    def _note(self, rule: str, cells: Iterable[Cell], weight: float) -> None:
        accused = self._rules[rule].accused
        for cell in cells:
            if (more := weight - accused.get(cell, 0)) > 0:
                accused[cell], self._weights[cell] = weight, self._weights.get(cell, 0) + more

    def _narrow(self, rule: Rule, violations: Sequence[Violation], cases: Sequence[_Case]) -> None:
        """Between elements, suspect the one whose other matches fail most, and hold least.

        A town's name that 98 of its people have is not wrong for the two who do not. How many matches an
        element has is estimated from its edges.
        """
        choices = [
            (violation, case, at)
            for violation, case in zip(violations, cases, strict=True)
            for at, (cells, is_choice, _) in enumerate(case.conflicts)
            if is_choice and len(cells) > 1 and any(cell.element != cells[0].element for cell in cells)
        ]
        scores: dict[tuple[str, str], int] = {}
        for variable in rule.variables if choices and rule.window is None else ():
            ids = {violation.match[variable] for violation, _, _ in choices}
            counts = self._population.counts(rule.name, variable, ids)
            edges = [e for e in rule.pattern.edges if variable in (e.source, e.target) and not e.repetition]
            for each in ids:
                node, failing = Element(False, each), counts.get(each, 1)
                total = prod(self._graph.degree(node, e.labels, directions(e, variable)) for e in edges)
                scores[variable, each] = failing - max(total - failing, 0)
        for violation, case, at in choices if scores else ():
            conflict, of_id = (
                case.conflicts[at],
                {bound[1]: scores[bound] for bound in violation.match.items()},
            )
            if all(cell.element.id in of_id for cell in conflict.cells):
                highest = max(of_id[cell.element.id] for cell in conflict.cells)
                likeliest = [cell for cell in conflict.cells if of_id[cell.element.id] == highest]
                rest = [cell for cell in conflict.cells if cell not in likeliest]
                case.conflicts[at] = Conflict(likeliest, others=[*conflict.others, *rest])

    def _suspects(self, violation: Violation, *, only_own: bool = False) -> list[Cell]:
        case, cells = self._cases[violation.id], list[Cell]()
        for conflict in case.conflicts:
            cells += self._chosen(conflict)
        for election in case.elections:
            verdict, of_group = self._verdict(election)
            own = verdict.suspects(self._voter(election, violation))
            cells += own
            if not only_own and (len(of_group) <= MOST_SUSPECTS or not own):
                cells += of_group[:MOST_SUSPECTS]
            elif not only_own and violation.witness:  # Lest each line of a huge tie list all of it.
                cells += verdict.suspects(election.agreement.voter(violation.witness))
        if len(cells) > 1:
            cells = sorted(islice(dict.fromkeys(cells), MOST_SUSPECTS), key=self._weight, reverse=True)
        return cells

    def _chosen(self, conflict: Conflict) -> Sequence[Cell]:
        cells, is_choice, others = conflict
        if not is_choice or len(cells) + len(others) < 2:
            return cells
        most = max(map(self._weight, cells), default=0)
        if others and (rival := max(map(self._weight, others))) > most:
            cells, most = others, rival
        return [cell for cell in cells if self._weight(cell) == most]

    def _verdict(self, election: Election) -> tuple[Verdict, list[Cell]]:
        if election not in self._verdicts:
            verdict = election.verdict(self._weight, self._is_misplaced)
            suspects = (cell for voter in election.voters.values() for cell in verdict.suspects(voter))
            self._verdicts[election] = verdict, [*islice(suspects, MOST_SUSPECTS + 1)]
        return self._verdicts[election]

    def _weight(self, cell: Cell) -> float:
        return self._weights.get(cell, 0)

    def _is_misplaced(self, voter: Voter) -> bool:
        if not voter.keys or voter.value is None or voter.keys == voter.cells:
            return False
        is_more_accused = max(map(self._weight, voter.keys)) > max(map(self._weight, voter.cells), default=0)
        return is_more_accused or self._twin(voter.keys) is not None

    def _twin(self, keys: tuple[Cell, ...]) -> Element | None:
        """Where several of a node's values are outvoted, and all are those of a node with another key, one
        wrong key is likelier than that they all went wrong so as to fit.
        """
        if len(self._outvoted.get(keys, ())) < 2 or (node := keys[0].element).is_edge:
            return None
        if keys not in self._twins:
            graph, odd = self._graph, sorted(_keys_of(node, self._outvoted[keys]))

            def agrees(other: Element, names: Collection[str]) -> bool:
                return all(are_equal(graph.value(node, name), graph.value(other, name)) for name in names)

            tried = (islice(graph.nodes_with(key, graph.value(node, key)), _MOST_TWINS_TRIED) for key in odd)
            alike = (other for nodes in tried for other in nodes) if len(odd) > 1 else ()
            twins = (each for each in alike if agrees(each, odd) and not agrees(each, _keys_of(node, keys)))
            self._twins[keys] = next(twins, None)
        return self._twins[keys]

    def _why_misplaced(self, voter: Voter) -> str:
        node = voter.keys[0].element
        keys = " or ".join(sorted({str(cell.key) for cell in voter.keys}))
        if (twin := self._twin(voter.keys)) is None:
            return f"more rules accuse the {keys} of `{node.id}`, which may be what is wrong"
        shared = " and ".join(sorted(_keys_of(node, self._outvoted[voter.keys])))
        return f"`{node.id}` has the {shared} of `{twin.id}`, so its {keys} may be what is wrong"

    def _state(self, name: str) -> _RuleState:
        if name not in self._rules:
            engine, dataflow = self._engine, self._dataflows[name]
            reader = RuleReader(dataflow.plan.rule, engine.functions)
            agreements = {part: found for part in reader.parts if (found := Agreement.of(reader, part))}
            others = (each.plan.rule for other, each in self._dataflows.items() if other != name)
            contested = {key for rule in others for _, key in cells_read(rule.require) if key}
            terms = TermFinder(
                self._graph, dataflow, engine.graph.codec, engine.sealed or 0, engine.functions
            )
            self._rules[name] = _RuleState(reader, agreements, ConflictFinder(reader, terms, contested))
        return self._rules[name]


def _keys_of(node: Element, cells: Iterable[Cell]) -> list[str]:
    return [cell.key for cell in cells if cell.element == node and cell.key]
