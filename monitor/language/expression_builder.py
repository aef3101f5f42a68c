"""Turns the syntax trees of one rule's expressions into the model, and resolves the names in them."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from itertools import count
from typing import cast

from lark import Token

from monitor.language.errors import RuleError, one_of, quoted
from monitor.language.limits import MOST_DEPTH, MOST_EXPANDED
from monitor.language.literals import duration_value, name_value, number_value, string_value
from monitor.language.model import (
    AGGREGATES,
    DECIMAL_OPERATORS,
    QUANTIFIERS,
    Call,
    Constant,
    Expression,
    History,
    Item,
    Metadata,
    Operation,
    Operator,
    Place,
    Property,
    Subpattern,
    Variable,
    free_items,
    is_clock_test,
    is_read,
    walk,
    walk_deep,
)
from monitor.language.rewriting import rename_variables
from monitor.language.signatures import Signature, Signatures
from monitor.language.source import Source
from monitor.language.trees import Tree, branch, branches, labels_of, place_of, tokens_of
from monitor.language.validation import check_name, too_deep

_OPERATORS: dict[str, Operator] = {
    "expression": "OR",
    "conjunction": "AND",
    "not": "NOT",
    "not_in": "NOT IN",
    "starts_with": "STARTS WITH",
    "ends_with": "ENDS WITH",
    "is_null": "IS NULL",
    "is_not_null": "IS NOT NULL",
    "negate": "NEGATE",
    "list": "LIST",
    "index": "INDEX",
    "same": "SAME",
    "earlier": "EARLIER",
    "later": "LATER",
}
_KEYWORD_VALUES = {"TRUE": True, "FALSE": False, "NULL": None}
_ENCLOSED = (
    "group",
    "call",
    "quantifier",
    "list",
    "comprehension",
    "case",
    "subpattern",
    "over",
    "earlier",
    "later",
)


class ExpressionBuilder:
    """`subpattern` builds one of those, given its tree and its depth."""

    def __init__(
        self, source: Source, functions: Signatures, subpattern: Callable[[Tree, int], Subpattern]
    ) -> None:
        self._source, self._functions, self._subpattern = source, functions, subpattern
        self._is_edge: dict[str, bool] = {}  # The variables in scope.
        self._values: dict[str, Expression] = {}  # The names of `LET` and the items in scope.
        self._hidden: set[str] = set()  # Inside a step, the names around it.
        self._matched: set[str] = set()  # The variables that `LET` sees.
        self._is_decimal = False
        self._expanded, self._uses = 0, count()

    def choose_arithmetic(self, rule: Tree, annotation: str | None) -> None:
        called = (self._signature(call) for call in rule.find_data("call"))
        aggregates = (tokens_of(part)[0] for kind in ("subpattern", "over") for part in rule.find_data(kind))
        is_implied = any(signature and signature.makes_decimal for signature in called) or any(
            name_value(name).upper() in ("SUM", "AVG") for name in aggregates
        )
        self._is_decimal = annotation == "decimal" or (is_implied and annotation != "double")

    @contextmanager
    def scope(self, is_step: bool = False) -> Iterator[None]:
        """The names declared inside it end with it. A step sees only the names of constants."""
        outer = dict(self._is_edge), dict(self._values), set(self._hidden)
        if is_step:
            bound = {name for name, value in self._values.items() if _reads_graph(value) or free_items(value)}
            self._hidden |= bound | set(self._is_edge)
            self._is_edge, self._values = {}, {n: v for n, v in self._values.items() if n not in bound}
        yield
        self._is_edge, self._values, self._hidden = outer

    def name(self, token: Token) -> str:
        """Checked here already, since a name in backticks could pose as an unnamed element."""
        check_name(name := name_value(token), "variable", self._place(token))
        return name

    def declare(self, token: Token, is_edge: bool) -> None:
        if self.name(token) in self._hidden:
            raise self._outside_step(token)
        if self.name(token) in self._values:
            raise self._taken(token)
        self._is_edge.setdefault(self.name(token), is_edge)

    def define(self, definition: Tree) -> tuple[str, Expression]:
        name = self._new_name(tokens_of(definition)[0])
        value, self._matched = self.inside(definition, depth=1), set(self._is_edge)
        self._values[name] = replace(value, alias=name)
        return name, value

    def inside(self, clause: Tree, depth: int) -> Expression:
        """The expression of a clause such as `WHERE`."""
        return self._expression(branches(clause)[0], depth)

    def _expression(self, tree: Tree, depth: int) -> Expression:
        while tree.data == "group":
            [tree] = branches(tree)
        place, tokens = self._place(tree), tokens_of(tree)
        if depth > MOST_DEPTH:
            raise too_deep(place)
        match tree.data, branches(tree):
            case "literal", _:
                return Constant(self._value(tokens[0]), place=place)
            case "negate", [operand] if operand.data == "literal" and tokens_of(operand)[0].type == "NUMBER":
                return Constant(-number_value(str(tokens_of(operand)[0]), place), place=place)
            case "variable", _:
                return self._named(tokens[0], depth)
            case "member", [base]:
                owner = self._expression(base, depth + (base.data != "variable"))
                return _reaching_into(
                    Operation("MEMBER", (owner, Constant(name_value(tokens[0]))), place=place)
                )
            case "label_test", groups:
                return self._label_test(self._named(tokens[0], depth), groups, place)
            case "subpattern", _:
                return self._subpattern(tree, depth)
            case "over", [term]:
                return self._over(tree, self._expression(term, depth + 1))
            case "quantifier" | "comprehension", _:
                return self._loop(tree, depth)
            case "list", [only] if (item := _item_of(only)) and not self._is_in_scope(name_value(item)):
                return self._loop(tree, depth)
            case "case", parts:
                cases = (branches(part)[0] if part.data == "subject" else part for part in parts)
                operands = tuple(self._expression(part, depth + 1) for part in cases)
                return Operation("CASE OF" if branch(tree, "subject") else "CASE", operands, place=place)
        operands = tuple([self._expression(operand, depth + 1) for operand in branches(tree)])
        if tree.data == "call":
            return self._call(tree, operands)
        if tree.data == "binary":
            operator = cast(Operator, "<>" if tokens[0].type == "UNEQUAL" else tokens[0].upper())
            operator = DECIMAL_OPERATORS.get(operator, operator) if self._is_decimal else operator
            return Operation(operator, operands, place=place)
        return _reaching_into(Operation(_OPERATORS[tree.data], operands, place=place))

    def _value(self, literal: Token) -> bool | int | float | str | None:
        if literal.type == "NUMBER":
            return number_value(str(literal), self._place(literal))
        return string_value(literal) if literal.type == "STRING" else _KEYWORD_VALUES[literal.type]

    def _named(self, token: Token, depth: int) -> Expression:
        name, place = self.name(token), self._place(token)
        if name in self._hidden:
            raise self._outside_step(token)
        if name not in self._values:
            return Variable(name, place=place)
        # The value's subpatterns must not take the variables of a subpattern around this use for theirs.
        use = next(self._uses)
        inner = {each: f"{each}\N{PRIME}{use}" for each in self._is_edge.keys() - self._matched}
        value = rename_variables(self._values[name], inner)
        self._expanded += sum(1 for _ in walk_deep(value)) - 1
        if self._expanded > MOST_EXPANDED:
            cause = f"the names of `LET` stand for more than {MOST_EXPANDED:,} parts, which is the limit"
            raise RuleError(cause, place, "use the long ones less often, or split the rule")
        if depth + _height(value) - 1 > MOST_DEPTH:
            raise too_deep(place)
        return replace(value, place=place)

    def _call(self, tree: Tree, operands: tuple[Expression, ...]) -> Expression:
        name, signature, place = (
            name_value(tokens_of(tree)[0]).lower(),
            self._signature(tree),
            self._place(tree),
        )
        is_custom = signature is None or signature.is_custom
        match name, operands:
            case "labels" | "type" | "keys" | "updated", (
                Operation("EARLIER" | "LATER", (Variable(),) as element) as time,
            ):
                return Operation(time.operator, (self._call(tree, element),), place=place)
            case "labels" | "type" | "keys" | "updated" as part, (Variable(variable),):
                if variable in self._is_edge and part != ("labels" if self._is_edge[variable] else "type"):
                    return Metadata(variable, part, place=place)
            case "previous", (Property() as read,) if not is_custom:
                return History("PREVIOUS", read, place=place)
        return Call(name, operands, is_custom, place=place)

    def _over(self, tree: Tree, term: Expression) -> History:
        name, *distinct, duration = tokens_of(tree)
        for kind in AGGREGATES:
            if kind == name_value(name).upper():
                span = duration_value(duration, self._place(duration))
                return History(kind, term, span, bool(distinct), place=self._place(tree))
        fix = f"use {one_of(map(quoted, AGGREGATES))}"
        raise RuleError(f"{quoted(name_value(name))} takes no `OVER`", self._place(name), fix)

    def _signature(self, call: Tree) -> Signature | None:
        try:
            return self._functions.find(name_value(tokens_of(call)[0]).lower())
        except RuleError as error:  # A plug-in that cannot be loaded.
            raise RuleError(error.cause, self._place(call), error.fix) from error.__cause__

    def _label_test(self, subject: Expression, groups: list[Tree], place: Place) -> Expression:
        if not isinstance(subject, Variable):
            fix = "test a variable of `MATCH`, as in `n:Label`; for a value's kind there is `typeof`"
            raise RuleError("only a node or an edge has labels", place, fix)
        read = Metadata(subject.name, "type" if self._is_edge.get(subject.name) else "labels", place=place)
        choices = (Operation("LIST", tuple(map(Constant, labels_of(group)))) for group in groups)
        return Operation("HAS LABELS", (read, *choices), place=place)

    def _loop(self, tree: Tree, depth: int) -> Expression:
        head, where, result = branches(tree)[0], branch(tree, "where"), branch(tree, "result")
        operator = name_value(tokens_of(tree)[0]).upper() if tree.data == "quantifier" else "COMPREHENSION"
        if tree.data == "quantifier" and operator not in QUANTIFIERS:
            fix = "`any`, `all`, `none` and `single` do; to filter, write `[v IN x.list WHERE v > 0]`"
            raise RuleError(f"{quoted(operator.lower())} takes no `WHERE`", self._place(tree), fix)
        if (token := _item_of(head)) is None:
            fix = "write `any(v IN x.list WHERE v > 0)`, or `[v IN x.list WHERE v > 0 | 2 * v]`"
            raise RuleError("a name and `IN` must come first here", self._place(head), fix)
        if tree.data == "comprehension" and where and not result and (test := _bare_label_choice(where)):
            fix = "put the label test in parentheses: `(n:A) | v`, or `(n:A|B)`"
            raise RuleError("this `|` could part labels, or start the list's values", self._place(test), fix)
        item, source = Item(self._new_name(token)), self._expression(branches(head)[1], depth + 1)
        with self.scope():
            self._values[item.name] = item
            operands = [item, source, self.inside(where, depth + 1) if where else Constant(True)]
            if operator == "COMPREHENSION":
                operands.append(self.inside(result, depth + 1) if result else item)
        return Operation(cast(Operator, operator), tuple(operands), place=self._place(tree))

    def _is_in_scope(self, name: str) -> bool:
        return name in self._values or name in self._is_edge or name in self._hidden

    def _new_name(self, token: Token) -> str:
        if self._is_in_scope(self.name(token)):
            raise self._taken(token)
        return self.name(token)

    def _taken(self, token: Token) -> RuleError:
        cause = f"the name {quoted(name_value(token))} is already in use here"
        return RuleError(cause, self._place(token), "choose another name")

    def _outside_step(self, token: Token) -> RuleError:
        cause = f"{quoted(name_value(token))} belongs to the rule around this repetition, which cannot see it"
        fix = "give a step variables of its own, as in `(a) ((x)-[e:R]->(y) WHERE e.w > 0)+ (b)`"
        return RuleError(cause, self._place(token), fix)

    def _place(self, part: Tree | Token) -> Place:
        return place_of(part, self._source)


def _reads_graph(expression: Expression) -> bool:
    return any(is_read(part) and not is_clock_test(part) for part in walk(expression))


def _reaching_into(operation: Operation) -> Expression:
    """`n.key` and `n["key"]` read a property if `n` is an element."""
    match operation:
        case Operation("MEMBER" | "INDEX", (Variable(name), Constant(str(key)))):
            return Property(name, key, place=operation.place)
    return operation


def _item_of(head: Tree) -> Token | None:
    """The name in `name IN list`."""
    is_membership = head.data == "binary" and tokens_of(head)[0].type == "IN"
    return tokens_of(branches(head)[0])[0] if is_membership and branches(head)[0].data == "variable" else None


def _bare_label_choice(where: Tree) -> Tree | None:
    """A label test with a `|` that no bracket encloses."""
    parts = [where]
    for part in parts:
        if part.data == "label_test" and any(len(tokens_of(group)) > 1 for group in branches(part)):
            return part
        parts += [] if part.data in _ENCLOSED else branches(part)
    return None


def _height(expression: Expression) -> int:
    operands = expression.operands if isinstance(expression, Operation | Call) else ()
    return 1 + max(map(_height, operands), default=0)
