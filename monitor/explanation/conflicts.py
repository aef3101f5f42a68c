"""From a failing part to the cells whose change would mend it, and to the evidence behind its aggregates."""

from collections.abc import Collection, Iterator, Sequence
from functools import lru_cache
from typing import Any, NamedTuple

from monitor.engine.violation import Violation
from monitor.explanation.blame import Condition, Failure, RuleReader
from monitor.explanation.model import Cell, Evidence, Side, Term
from monitor.explanation.terms import Found, TermFinder, aggregate, references
from monitor.expressions.values import Element, have_order, is_number
from monitor.language.model import (
    Constant,
    Expression,
    History,
    Metadata,
    Operation,
    Property,
    Subpattern,
    Variable,
    is_named,
    variables_in,
    walk,
)
from monitor.language.printer import expression_text
from monitor.plans.pairs import timed
from monitor.plans.terms import comparisons, reads

MOST_SUSPECTS = 50
_TERMS_READ, _TERMS_SHOWN = 2_000, 20

Read = tuple[str, str | None]  # A variable, and a key or else the whole element.


class Conflict(NamedTuple):
    cells: Sequence[Cell]
    is_choice: bool = True  # Whether to change any one of the cells may be enough.
    others: Sequence[Cell] = ()  # They would do too, but are suspected only if more rules accuse them.


def cells_read(expression: Expression) -> list[Read]:
    """Outside its subpatterns."""
    found: list[Read] = []
    for part in walk(expression):
        if isinstance(part, History):
            found += cells_read(part.term)
        elif isinstance(part, Property):
            found.append((part.variable, part.key))
        elif isinstance(part, Metadata | Variable):
            found.append((part.name if isinstance(part, Variable) else part.variable, None))
    return [*dict.fromkeys(found)]


class _Shape(NamedTuple):
    """What a comparison reads."""

    later: list[tuple[Read, str | None]]  # With the name of each one's value, where it is read as it is.
    earlier: list[tuple[Read, str | None]]
    subpatterns: dict[str, Subpattern]
    is_total: bool  # Whether it equates a stored value with an aggregate.


@lru_cache(maxsize=4096)
def _shape(leaf: Condition, is_pair: bool) -> _Shape:
    sides: dict[bool, dict[Read, str | None]] = {False: {}, True: {}}
    for read in reads(timed(leaf.expression, "EARLIER" if is_pair else "LATER")):
        if isinstance(read, Operation):
            [inner] = read.operands
            name = expression_text(inner) if isinstance(inner, Property) else None
            sides[read.operator == "LATER"].update(dict.fromkeys(cells_read(inner), name))
    subpatterns = {text: read for text, read in leaf.reads.items() if isinstance(read, Subpattern)}
    is_total = leaf.operator == "=" and leaf.wanted and any(key for _, key in sides[True])
    for side, operator, _ in comparisons(leaf.expression):  # `abs(i.total - SUM { ... }) < 0.01` is one too.
        inner_reads = [*walk(side)]
        has_both = all(any(isinstance(each, kind) for each in inner_reads) for kind in (Property, Subpattern))
        is_total |= has_both and operator in ("<", "<=") and getattr(side, "function", "") == "abs"
    return _Shape([*sides[True].items()], [*sides[False].items()], subpatterns, is_total)


@lru_cache(maxsize=4096)
def _only_read(part: Condition) -> Read | None:
    found = cells_read(part.expression)
    is_plain = not part.is_pair and not any(isinstance(read, Subpattern) for read in part.reads.values())
    return found[0] if is_plain and len(found) == 1 else None


class ConflictFinder:
    """For one rule. `contested` has the keys that other rules can accuse."""

    def __init__(self, reader: RuleReader, finder: TermFinder, contested: Collection[str]) -> None:
        self._reader, self.finder, self._contested = reader, finder, contested

    def conflicts(self, violation: Violation, failure: Failure) -> Iterator[Conflict]:
        reader, cells = self._reader, list[Cell]()
        if only := _only_read(failure.part):  # The common case needs no search.
            yield Conflict([Cell(reader.element(failure.later, only[0]), only[1])])
            return
        is_forbidden, has_found = isinstance(failure.part.expression, Constant), False
        if is_forbidden and violation.paths:
            yield Conflict(_path_edges(violation) or self._elements(violation))
            return
        for leaf in reader.leaves(failure):
            shape = _shape(leaf, failure.part.is_pair)
            own = self._cells(shape, failure)
            if shape.subpatterns and failure.later is violation:
                has_found = True
                yield from self._of_subpatterns(violation, failure, leaf, shape, own)
            else:
                cells += own
        if cells or not has_found:
            yield Conflict(
                [*dict.fromkeys(cells)] or self._elements(failure.later), is_choice=not is_forbidden
            )

    def evidence(
        self, violation: Violation, failures: Sequence[Failure], suspects: Collection[Cell]
    ) -> list[Evidence]:
        leaves = (leaf for each in failures if each.later is violation for leaf in self._reader.leaves(each))
        computed = {text: read for leaf in leaves for text, read in leaf.reads.items()}
        binding, accused, found = self._reader.binding(violation), {cell.element for cell in suspects}, []
        for text, read in computed.items():
            if not isinstance(read, Subpattern | History) or read.kind == "PREVIOUS":
                continue
            is_empty = read.kind in ("EXISTS", "COUNT") and not violation.values[text]
            terms, is_cut = ([], False) if is_empty else self.finder.terms(read, binding, _TERMS_READ)
            if isinstance(read, History):
                shown = [Term({}, term.value, term.ts) for term in terms[::-1][:_TERMS_SHOWN]]
                found.append(Evidence(text, shown, len(terms), is_cut))
                continue
            own = [(_own(read, term), term.value) for term in terms]
            own.sort(key=lambda each: (accused.isdisjoint(each[0].values()), [*each[0].values()]))
            shown = [
                Term({name: element.id for name, element in match.items()}, _plain(value))
                for match, value in own[:_TERMS_SHOWN]
            ]
            wanted = {
                expression_text(own): _plain(value)
                for own, value in self.finder.looked_for(read, binding).items()
            }
            found.append(Evidence(text, shown, len(terms), is_cut, wanted))
        return found

    def _cells(self, shape: _Shape, failure: Failure) -> list[Cell]:
        """The past cannot be mended, so an earlier match counts only where nothing else does."""
        sides: list[tuple[Side, list[tuple[Read, str | None]]]] = [(failure.later, shape.later)]
        if shape.earlier and (failure.earlier.ts == failure.later.ts or not shape.later):
            sides.append((failure.earlier, shape.earlier))
        cells, absent = [], []
        for side, side_reads in sides:
            for (variable, key), name in side_reads:
                cells.append(Cell(self._reader.element(side, variable), key))
                if name is not None and side.values[name] is None:
                    absent.append(cells[-1])
        return absent or [cell for cell in cells if cell.key is not None] or cells

    def _of_subpatterns(
        self, violation: Violation, failure: Failure, leaf: Condition, shape: _Shape, own: list[Cell]
    ) -> Iterator[Conflict]:
        binding = self._reader.binding(violation)
        if shape.is_total:
            contested = (each for each in shape.subpatterns.values() if self._is_contested(each))
            terms = (
                (each, term)
                for each in contested
                for term in self.finder.terms(each, binding, MOST_SUSPECTS)[0]
            )
            yield Conflict(own, others=[cell for each, term in terms for cell in _term_cells(each, term)])
            return
        excess = [
            cell
            for text, each in shape.subpatterns.items()
            for cell in self._excess(violation, failure, leaf, text, each)
        ]
        if excess:
            yield Conflict([*dict.fromkeys(excess + own)], is_choice=False)
            return
        wanted = (outer for each in shape.subpatterns.values() for _, outer in references(each))
        looked_up = [Cell(binding[name], key) for outer in wanted for name, key in cells_read(outer) if key]
        anchors = [Cell(binding[name]) for each in shape.subpatterns.values() for name in sorted(each.outer)]
        yield Conflict([*dict.fromkeys(own + looked_up or anchors)] or self._elements(violation))

    def _is_contested(self, subpattern: Subpattern) -> bool:
        return subpattern.term is not None and any(
            key in self._contested for _, key in cells_read(subpattern.term)
        )

    def _excess(
        self, violation: Violation, failure: Failure, leaf: Condition, text: str, read: Subpattern
    ) -> list[Cell]:
        """The cells of the fewest terms without which the comparison would hold, if there are such."""

        def holds(value: Any) -> bool:
            return (
                self._reader.value(leaf.expression, failure.earlier, violation, {text: value}) is leaf.wanted
            )

        value, binding = violation.values[text], self._reader.binding(violation)
        if read.kind in ("EXISTS", "COUNT"):
            constants = (part.value for part in walk(leaf.expression) if isinstance(part, Constant))
            bounds = (int(each) for each in (*constants, *violation.values.values()) if is_number(each))  # type: ignore[arg-type]
            fewer = [False] if read.kind == "EXISTS" else [0, value - 1, *bounds]
            if not value or not any(0 <= count < value and holds(count) for count in fewer):
                return []
            if read.pattern.walks and read.kind == "EXISTS" and (edges := _path_edges(violation)):
                return edges
            terms, _ = self.finder.terms(read, binding, MOST_SUSPECTS)
            return sorted({cell for term in terms for cell in _term_cells(read, term)}, key=_order)
        terms, is_cut = self.finder.terms(read, binding, _TERMS_READ)
        if value is None and (odd := [term for term in terms if not is_number(term.value)]) != terms:
            return [cell for term in odd for cell in _term_cells(read, term)]
        if is_cut or not have_order(*(term.value for term in terms)):
            return []
        terms.sort(key=lambda term: (term.value, [*term.binding.values()]))
        values = [term.value for term in terms]
        for count in range(1, min(len(terms), MOST_SUSPECTS) + 1):
            self.finder.steps_left -= len(terms) // 8
            for dropped, kept in ((terms[-count:], values[:-count]), (terms[:count], values[count:])):
                rest = aggregate(read, kept)
                # With no terms left there is no value, so then the last is judged by itself.
                if holds(rest) or (rest is None and read.kind != "STDDEV" and not holds(dropped[0].value)):
                    # Terms that equal a dropped one are as likely.
                    equal = {term.value for term in dropped}
                    return [cell for term in terms if term.value in equal for cell in _term_cells(read, term)]
            if self.finder.steps_left < 0:
                break
        return []

    def _elements(self, side: Side) -> list[Cell]:
        """For a match that is wrong as a whole. An edge is the smaller thing to be wrong."""
        elements = self._reader.binding(side).values()
        return [*dict.fromkeys(map(Cell, [each for each in elements if each.is_edge] or elements))]


def _order(cell: Cell) -> tuple[Element, str]:
    return cell.element, cell.key or ""


def _plain(value: Any) -> Any:
    return value.id if isinstance(value, Element) else value


def _path_edges(violation: Violation) -> list[Cell]:
    return [
        *dict.fromkeys(Cell(Element(True, edge)) for path in violation.paths or () for edge in path[1::2])
    ]


def _own(subpattern: Subpattern, term: Found) -> dict[str, Element]:
    names = [
        each.name
        for each in subpattern.pattern.elements
        if each.name in term.binding.keys() - subpattern.outer
    ]
    unnamed = [name for name in names if not is_named(name)]
    return {name if is_named(name) else f"_{unnamed.index(name) + 1}": term.binding[name] for name in names}


def _term_cells(subpattern: Subpattern, term: Found) -> list[Cell]:
    """What it adds or, if it is only counted, its edge at the binding, or else its own elements."""
    if subpattern.term is not None and subpattern.kind != "COUNT":
        own = [
            (name, key) for name, key in cells_read(subpattern.term) if key and name not in subpattern.outer
        ]
        if own and set(variables_in(subpattern.term)) <= term.binding.keys():
            return [Cell(term.binding[name], key) for name, key in own]
    edges = [edge for edge in subpattern.pattern.edges if edge.name in term.binding.keys() - subpattern.outer]
    tied = [edge for edge in edges if {edge.source, edge.target} & subpattern.outer]
    if tied:
        return [Cell(term.binding[edge.name]) for edge in tied]
    return [*map(Cell, _own(subpattern, term).values())]
