"""From rules to their canonical text.

The text of a parsed rule parses back to an equal rule. That of any other valid rule parses back
to one that differs at most in the order of its elements, and the numbers of the unnamed ones.
"""

import re
from collections.abc import Iterable, Sequence
from enum import IntEnum

from monitor.language.annotations import LABEL_PREFIX, label_fault
from monitor.language.literals import duration_text, name_text, string_text
from monitor.language.model import (
    LOOPS,
    Aliased,
    Call,
    Constant,
    EdgePattern,
    Expression,
    History,
    Item,
    Metadata,
    Mode,
    NodePattern,
    Operation,
    Pattern,
    Property,
    Repetition,
    Rule,
    Subpattern,
    Variable,
    clock_sign,
    is_clock_test,
    is_named,
    label_test,
    walk,
)
from monitor.language.path_layout import Step, lay_out


class _Binding(IntEnum):
    """How tightly an expression holds together."""

    OR = 0
    AND = 1
    NOT = 2
    COMPARISON = 3
    SUM = 4
    PRODUCT = 5
    SIGN = 6
    OPERAND = 7


_BINDINGS = {
    "OR": _Binding.OR,
    "AND": _Binding.AND,
    "NOT": _Binding.NOT,
    "+": _Binding.SUM,
    "-": _Binding.SUM,
    "||": _Binding.SUM,
    "*": _Binding.PRODUCT,
    "/": _Binding.PRODUCT,
    "%": _Binding.PRODUCT,
    "NEGATE": _Binding.SIGN,
    "HAS LABELS": _Binding.SIGN,
    **dict.fromkeys(
        ("LIST", "MEMBER", "INDEX", "CASE", "CASE OF", "EARLIER", "LATER", *LOOPS), _Binding.OPERAND
    ),
}
_WHOLE_SECONDS = range(1000, 10**12, 1000)  # Larger ones are more likely to be dates.
_AMBIGUOUS_VARIABLES = ("TRUE", "FALSE", "NULL", "NOT", "SAME")


def rule_text(rule: Rule) -> str:
    """One clause a line, with no line break at the end."""
    heading = ["RULE", name_text(rule.name)]
    if rule.description:
        heading.append(string_text(rule.description))
    if rule.annotations:
        heading.append(_annotations_text(rule.annotations))
    mode = "" if rule.mode is Mode.DISTINCT else f"{rule.mode.value} "
    lines = [" ".join(heading)]
    if rule.pattern.nodes:
        lines.append(f"MATCH {mode}{pattern_text(rule.pattern, rule.variables)}")
    if rule.across is not None:
        longest = "FOREVER" if rule.across.longest is None else duration_text(rule.across.longest)
        lines.append(f"ACROSS {duration_text(rule.across.shortest)} TO {longest}")
    if rule.lets:
        lines.append(
            "LET " + ", ".join(f"{name_text(name)} = {expression_text(value)}" for name, value in rule.lets)
        )
    if rule.where is not None:
        lines.append(f"WHERE {expression_text(rule.where)}")
    lines.append(f"REQUIRE {expression_text(rule.require)}")
    if rule.grace:
        lines.append(f"FOR {duration_text(rule.grace)}")
    if rule.tolerance:
        lines.append(f"TOLERATE {rule.tolerance.amount}{'%' if rule.tolerance.is_share else ''}")
    return "\n  ".join(lines) + ";"


def pattern_text(pattern: Pattern, variables: Sequence[str] | None = None) -> str:
    """Its paths. A node's labels and properties stand where it is first mentioned."""
    return _paths_text(pattern, lay_out(pattern, variables))


def _paths_text(pattern: Pattern, steps: Iterable[Step]) -> str:
    unmentioned = {node.name: node for node in pattern.nodes}
    parts, previous = [], None
    for edge, name in steps:
        if edge is not None:
            parts.append(_edge_text(edge, forwards=edge.source == previous))
        elif previous is not None:
            parts.append(", ")
        node = unmentioned.pop(name, None) or NodePattern(name)
        parts.append(f"({_element_text(node, node.labels)})")
        previous = name
    return "".join(parts)


def expression_text(expression: Expression) -> str:
    match expression:
        case Aliased(alias=str(name)) | Item(name=name):
            return f"`{name}`" if name.upper() in (*_AMBIGUOUS_VARIABLES, "CASE", "WHEN") else name_text(name)
        case Metadata(variable=variable, part=part):
            return f"{part}({expression_text(Variable(variable))})"
        case Property(variable=variable, key=key):
            return f"{name_text(variable)}.{name_text(key)}"
        case Variable(name=name):
            return f"`{name}`" if name.upper() in _AMBIGUOUS_VARIABLES else name_text(name)
        case Constant(value=value):
            return _constant_text(value)
        case Call(function=function, operands=operands):
            return f"{name_text(function)}({', '.join(map(expression_text, operands))})"
        case Subpattern(kind, pattern, where, term, is_distinct):
            returned = "" if term is None else f" RETURN {_term_text(term, is_distinct)}"
            return f"{kind} {{ {pattern_text(pattern)}{_where_text(where)}{returned} }}"
        case History(kind, term, duration, is_distinct):
            if duration is None:
                return f"previous({expression_text(term)})"
            return f"{kind}({_term_text(term, is_distinct)} OVER {duration_text(duration)})"
        case Operation():
            return _operation_text(expression)


def _where_text(where: Expression | None) -> str:
    return "" if where is None else f" WHERE {expression_text(where)}"


def _term_text(term: Expression, is_distinct: bool) -> str:
    text = expression_text(term)
    # A name that is spelled like a keyword would be misread right at this place.
    is_ambiguous = re.match(
        r"(distinct|over|in|is|end|for|and|or|then|else|starts|ends|contains|return)\b", text, re.I
    )
    return ("DISTINCT " if is_distinct else "") + (f"({text})" if is_ambiguous else text)


def _constant_text(value: bool | int | float | str | None) -> str:
    if isinstance(value, str):
        return string_text(value)
    return "null" if value is None else repr(value).lower()


def _operation_text(operation: Operation) -> str:
    operator, operands, binding = operator_text(operation), operation.operands, _binding(operation)
    match operator:
        case "LIST":
            return f"[{', '.join(map(expression_text, operands))}]"
        case "MEMBER" | "INDEX":
            return _selection_text(operation)
        case "HAS LABELS":
            subject, groups = label_test(operation)
            return expression_text(Variable(subject.variable)) + _labels_text(groups)
        case "CASE" | "CASE OF":
            return _case_text(operation)
        case _ if operator in LOOPS:
            return _loop_text(operation)
        case "EARLIER" | "LATER":
            return f"{operator}({expression_text(operands[0])})"
        case "NEGATE" if isinstance(operands[0], Constant):
            return f"-({expression_text(operands[0])})"  # `-1` would be one constant.
        case "NEGATE":
            return f"-{_operand_text(operands[0], _Binding.OPERAND)}"
        case "NOT":
            return f"NOT {_operand_text(operands[0], binding)}"
        case "SAME":
            return f"SAME {_operand_text(operands[0], binding + 1)}"
        case "IS NULL" | "IS NOT NULL":
            return f"{_operand_text(operands[0], binding + 1)} {operator}"
        case "+" | "-" | "*" | "/" | "%" | "||":
            left = _side_text(operation, operands[0], binding)
            return f"{left} {operator} {_side_text(operation, operands[1], binding + 1)}"
    return f" {operator} ".join([_side_text(operation, operand, binding + 1) for operand in operands])


def _side_text(operation: Operation, side: Expression, loosest: int) -> str:
    """Beside `now()`, a number of whole seconds is a duration."""
    match side:
        case Constant(int(value), alias=None) if value in _WHOLE_SECONDS:
            if clock_sign(operation) or is_clock_test(operation):
                return duration_text(value)
    return _operand_text(side, loosest)


def operator_text(operation: Operation) -> str:
    """Decimal arithmetic is spelled like any other: the rule says which it is."""
    return operation.operator.removeprefix("DECIMAL ")


def _selection_text(operation: Operation) -> str:
    base, key = operation.operands
    is_number = isinstance(base, Constant) and base.kind in (int, float) and base.alias is None
    text = f"({expression_text(base)})" if is_number else _operand_text(base, _Binding.OPERAND)
    if operation.operator == "MEMBER" and isinstance(key, Constant):
        return f"{text}.{name_text(str(key.value))}"
    return f"{text}[{expression_text(key)}]"


def _case_text(operation: Operation) -> str:
    # A variable named `case` would pass for the keyword, if `WHEN` came right behind it.
    texts = [
        f"({text})" if text.lower().split(" ")[-1] == "case" else text
        for text in map(expression_text, operation.operands)
    ]
    subject = [texts.pop(0)] if operation.operator == "CASE OF" else []
    otherwise = [f"ELSE {texts.pop()}"] if len(texts) % 2 else []
    whens = (
        f"WHEN {condition} THEN {value}" for condition, value in zip(texts[::2], texts[1::2], strict=True)
    )
    return " ".join(["CASE", *subject, *whens, *otherwise, "END"])


def _loop_text(operation: Operation) -> str:
    item, source, condition, *results = operation.operands
    head = f"{expression_text(item)} IN {_operand_text(source, _Binding.SUM)}"
    if not results:
        return f"{operation.operator.lower()}({head} WHERE {expression_text(condition)})"
    # A label test would take the `|` for its own.
    head = f"{expression_text(item)} IN ({expression_text(source)})" if _tests_labels(source) else head
    test = f"({expression_text(condition)})" if _tests_labels(condition) else expression_text(condition)
    where = "" if test == "true" else f" WHERE {test}"
    return f"[{head}{where}{'' if results[0] == item else f' | {expression_text(results[0])}'}]"


def _tests_labels(expression: Expression) -> bool:
    return any(isinstance(part, Operation) and part.operator == "HAS LABELS" for part in walk(expression))


def _labels_text(groups: Iterable[Iterable[str]]) -> str:
    return "".join(":" + "|".join(map(name_text, group)) for group in groups)


def _binding(expression: Expression) -> _Binding:
    if isinstance(expression, Operation) and expression.alias is None:
        return _BINDINGS.get(operator_text(expression), _Binding.COMPARISON)
    return _Binding.OPERAND


def _operand_text(operand: Expression, loosest: int) -> str:
    text = expression_text(operand)
    return text if _binding(operand) >= loosest else f"({text})"


def _edge_text(edge: EdgePattern, forwards: bool) -> str:
    return _walk_text(edge.repetition, forwards) if edge.repetition else _arrow_text(edge, forwards)


def _walk_text(repetition: Repetition, forwards: bool) -> str:
    least, most, step, path = repetition.least, repetition.most, repetition.step, repetition.path
    start, edge, end = step.nodes[0], step.edges[0], step.nodes[-1]
    is_bare = not (repetition.where or start.labels or start.properties or end.labels or end.properties)
    if is_bare and path == (edge.source, edge.name, edge.target) and not any(map(is_named, path)):
        bounds = str(least) if least == most else f"{least}..{'' if most is None else most}"
        return _arrow_text(edge, forwards, "*" if bounds == "1.." else f"*{bounds}")
    names = path if forwards else path[::-1]
    edges = {each.name: each for each in step.edges}
    steps = [
        Step(None, names[0]),
        *(Step(edges[e], n) for e, n in zip(names[1::2], names[2::2], strict=True)),
    ]
    bounds = str(least) if least == most else f"{least},{'' if most is None else most}"
    times = {"0,": "*", "1,": "+"}.get(bounds, f"{{{bounds}}}")
    return f" ({_paths_text(step, steps)}{_where_text(repetition.where)}){times} "


def _arrow_text(edge: EdgePattern, forwards: bool, star: str = "") -> str:
    detail = _element_text(edge, [edge.labels] if edge.labels else [], star)
    line = f"-[{detail}]-" if detail else "--"
    if not edge.directed:
        return line
    return f"{line}>" if forwards else f"<{line}"


def _element_text(
    element: NodePattern | EdgePattern, label_groups: Iterable[tuple[str, ...]], star: str = ""
) -> str:
    text = name_text(element.name) if is_named(element.name) else ""
    text += _labels_text(label_groups) + star
    if not element.properties:
        return text
    entries = _map_text((key, expression_text(value)) for key, value in element.properties)
    return f"{text} {entries}" if text else entries


def _annotations_text(annotations: Sequence[tuple[str, str]]) -> str:
    entries: dict[str, str] = {}
    labels: dict[str, str] = {}
    can_nest = "labels" not in dict(annotations)
    for key, value in annotations:
        name = key.removeprefix(LABEL_PREFIX)
        if can_nest and name != key and not label_fault(name):
            labels[name] = string_text(value)
            entries["labels"] = _map_text(labels.items())
        else:
            entries[key] = string_text(value)
    return _map_text(entries.items())


def _map_text(entries: Iterable[tuple[str, str]]) -> str:
    return "{" + ", ".join(f"{name_text(key)}: {value}" for key, value in entries) + "}"
