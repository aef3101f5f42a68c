"""What a rule's expressions take for granted about the values of single properties."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Literal

from monitor.audit.mentions import selector_in
from monitor.audit.profile import Selector
from monitor.expressions.functions.entry import BOOLEAN, ELEMENT, NULL, NUMBER, STRING, VALUE, Kind
from monitor.expressions.functions.registry import entry_of
from monitor.expressions.kinds import ORDERED, kind_of
from monitor.language.model import (
    LOOPS,
    NOW,
    ORDERINGS,
    UNTRUE,
    Call,
    Constant,
    Expression,
    History,
    Operation,
    Property,
    Rule,
    calls_custom,
    conjuncts,
    free_items,
    inline_conditions,
    is_pair_part,
    walk,
    walk_rule,
)
from monitor.language.scopes import Scope, scopes
from monitor.plans.terms import is_computed, variables_of

_CONVERSIONS = (
    "datetime",
    "tointeger",
    "tofloat",
    "toboolean",
    "json",
    "date",
    "year",
    "month",
    "day",
    "hour",
    "weekday",
)
_EQUALITIES = ("=", "<>", "IN", "NOT IN")

Guards = tuple[Expression, ...]


@dataclass(frozen=True)
class Expectation:
    """Of `read` in `part`, wherever the `guards` are true.

    kind      its value is of one of the `kinds`, or else `part` is null
    equality  it is of one of the `kinds`, or else nothing is equal to it
    reading   `part`, a conversion, can read it
    text      it is none of the `texts`, or is one exactly
    """

    test: Literal["kind", "equality", "reading", "text"]
    read: Property
    part: Expression
    scope: Scope
    guards: Guards
    kinds: Kind = VALUE
    peer: Property | None = None  # With which it is compared. The commoner kind of the two is expected.
    texts: tuple[str, ...] = ()

    @property
    def owner(self) -> Selector:
        return selector_in(self.scope, self.read.variable)


def is_plain(expression: Expression) -> bool:
    """Whether a search can work it out, and no function of the user's is called for it."""
    is_local = not any(is_computed(part) or part == NOW for part in walk(expression))
    return is_local and not (is_pair_part(expression) or calls_custom(expression) or free_items(expression))


def expectations(rule: Rule) -> list[Expectation]:
    inspected = {
        each.operands[0] for each in walk_rule(rule) if isinstance(each, Call) and each.name == "typeof"
    }
    found: list[Expectation] = []
    for number, scope in enumerate(scopes(rule)):
        own = scope.conditions if number else [*conjuncts(rule.where)]
        premises = [*inline_conditions(scope.pattern), *(part for each in own for part in conjuncts(each))]
        found += _in_chain("AND", premises, scope, ())
        guards = tuple(map(_not_false, premises))
        if number == 0:
            # Text that is nearly what a rule requires is a violation, and needs no other word.
            required = _in_chain("AND", conjuncts(rule.require), scope, guards)
            found += (each for each in required if not _is_reported(each, rule))
        elif scope.subpattern and scope.subpattern.term:
            found += _in_term(scope.subpattern.kind, scope.subpattern.term, scope, guards)
    return [_with_local_guards(each) for each in found if each.test == "text" or each.read not in inspected]


def _is_reported(each: Expectation, rule: Rule) -> bool:
    is_demand = isinstance(each.part, Operation) and each.part.operator in ("=", "IN")
    return each.test == "text" and is_demand and each.part in conjuncts(rule.require)


def _with_local_guards(each: Expectation) -> Expectation:
    local = (
        guard for guard in each.guards if variables_of(guard) == {each.read.variable} and is_plain(guard)
    )
    return replace(each, guards=tuple(local))


def _not_false(condition: Expression) -> Expression:
    return Call(UNTRUE, (Operation("NOT", (condition,)),))


def _in_chain(
    connective: str, parts: Sequence[Expression], scope: Scope, guards: Guards
) -> Iterator[Expectation]:
    """A part matters where the others leave the result open.

    A wrong kind makes an equality false. Two of those would each excuse the other, so only the first does.
    """
    others = [_not_false(part) if connective == "AND" else Call(UNTRUE, (part,)) for part in parts]
    for at, part in enumerate(parts):
        for each in _in_condition(part, scope, (*guards, *others[:at])):
            is_null = each.test in ("kind", "reading")
            yield replace(each, guards=(*each.guards, *others[at + 1 :])) if is_null else each


def _in_condition(condition: Expression, scope: Scope, guards: Guards) -> Iterator[Expectation]:
    if read := _property_in(condition):
        yield Expectation("kind", read, condition, scope, guards, BOOLEAN)
    yield from _in(condition, scope, guards)


def _in_term(kind: str, term: Expression, scope: Scope, guards: Guards) -> Iterator[Expectation]:
    if (read := _property_in(term)) and kind in ("SUM", "AVG", "STDDEV"):
        yield Expectation("kind", read, Call(kind, (term,)), scope, guards, NUMBER)
    yield from _in(term, scope, guards)


def _in(part: Expression, scope: Scope, guards: Guards) -> Iterator[Expectation]:
    match part:
        case History(kind, term):
            yield from _in_term(kind, term, scope, guards)
        case Operation("AND" | "OR" as connective, operands):
            yield from _in_chain(connective, operands, scope, guards)
        case Operation("IS NULL" | "IS NOT NULL"):
            return  # The rule asks the same question itself.
        case Call("coalesce", operands):
            yield from _in(operands[-1], scope, guards)
        case Operation("CASE", cases):
            for at in range(0, len(cases) - 1, 2):
                yield from _in_condition(cases[at], scope, guards)
                yield from _in(cases[at + 1], scope, (*guards, cases[at]))
                guards = (*guards, Call(UNTRUE, (cases[at],)))
            yield from _in(cases[-1], scope, guards) if len(cases) % 2 else ()
        case Operation(operands=operands) | Call(operands=operands):
            yield from _of_operands(part, scope, guards)
            yield from (each for operand in operands for each in _in(operand, scope, guards))


def _of_operands(part: Operation | Call, scope: Scope, guards: Guards) -> Iterator[Expectation]:
    name, operands, entry = part.name, part.operands, entry_of(part)
    for at, operand in enumerate(operands):
        if (read := _property_in(operand)) is None:
            continue
        found = Expectation("kind", read, part, scope, guards)
        if name == "SAME":
            yield replace(found, test="equality", peer=read)
        elif name in LOOPS and at == 1:
            yield replace(found, kinds=Kind.LIST)
        elif name in (*ORDERINGS, "=", "<>") or (name in _EQUALITIES and at == 0):
            yield from _of_comparison(found, name, operands[1 - at])
        elif entry and (kinds := _widened(entry.kinds(len(operands))[at])) != VALUE:
            yield replace(found, kinds=kinds)
    reads = {each for each in walk(part) if isinstance(each, Property)}
    if entry and name in _CONVERSIONS and len(reads) == 1 and is_plain(part):
        yield Expectation("reading", reads.pop(), part, scope, guards)


def _of_comparison(found: Expectation, operator: str, other: Expression) -> Iterator[Expectation]:
    others: Sequence[Expression] = [other]
    if operator in ("IN", "NOT IN"):
        others = other.operands if isinstance(other, Operation) and other.operator == "LIST" else ()
    kinds = Kind(0)
    for each in others:
        kinds |= _widened(kind_of(each))
    peer = _property_in(other) if others else None
    if operator in ORDERINGS:
        yield replace(found, kinds=kinds & ORDERED or ORDERED, peer=peer)
    elif kinds and (peer or kinds != VALUE):
        yield replace(found, test="equality", kinds=kinds, peer=peer)
    texts = tuple(each.value for each in others if isinstance(each, Constant) and isinstance(each.value, str))
    if operator in _EQUALITIES and (texts or (peer and operator == "=")):
        yield replace(found, test="text", kinds=STRING, texts=texts, peer=peer)


def _widened(kinds: Kind) -> Kind:
    """The profile tells neither whole numbers from others, nor nulls and elements."""
    return (kinds | NUMBER if kinds & NUMBER else kinds) & ~(NULL | ELEMENT)


def _property_in(expression: Expression) -> Property | None:
    """The property that it is, at one time or another."""
    match expression:
        case Property():
            return expression
        case Operation("EARLIER" | "LATER", (inner,)) | History("PREVIOUS", inner):
            return _property_in(inner)
    return None
