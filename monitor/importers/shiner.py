"""sHINER's GGDs in JSON: a source pattern and a target pattern, each with constraints.

Its matches are homomorphisms.
"""

import json
from collections.abc import Sequence
from functools import partial

import msgspec

from monitor.importers.translation import (
    ForeignSyntaxError,
    InexpressibleError,
    Translation,
    all_of,
    plain_name,
    required,
    translated,
)
from monitor.language.errors import quoted
from monitor.language.model import (
    Call,
    Constant,
    EdgePattern,
    Expression,
    Mode,
    NodePattern,
    Operation,
    Operator,
    Pattern,
    Property,
    Rule,
    Subpattern,
    Variable,
)

_OPERATORS: dict[str, Operator] = {"<=": "<=", "<": "<", "=": "=", ">=": ">=", ">": ">", "!=": "<>"}


class _Vertex(msgspec.Struct):
    variable: str
    label: str = ""


class _Edge(msgspec.Struct, rename="camel"):
    variable: str
    from_variable: str
    to_variable: str
    label: str = ""


class _Graph(msgspec.Struct):
    name: str = ""
    vertices: list[_Vertex] = []
    edges: list[_Edge] = []


class _Constraint(msgspec.Struct):
    distance: str
    var1: str
    var2: str = ""  # Empty if `attr2` is a constant.
    attr1: str = ""
    attr2: str = ""
    threshold: float = 0
    operator: str = "<="


class _Ggd(msgspec.Struct):
    source: list[_Graph] = msgspec.field(name="sourceGP")
    target: list[_Graph] = msgspec.field(name="targetGP")
    source_constraints: list[_Constraint] = msgspec.field(name="sourceCons", default=[])
    target_constraints: list[_Constraint] = msgspec.field(name="targetCons", default=[])
    name: str = ""


def import_ggds(text: str, name: str) -> list[Translation]:
    """The file holds one GGD, or a list of them."""
    try:
        document = json.loads(text)
        if isinstance(document, dict) and document.keys() == {"path", "names"}:
            return [Translation(name, None, ("left out: it only lists GGD files; import those",))]
        ggds = msgspec.convert(document if isinstance(document, list) else [document], list[_Ggd])
    except json.JSONDecodeError as error:
        raise ForeignSyntaxError(f"not valid JSON: {error.msg}", error.lineno) from None
    except (msgspec.ValidationError, ValueError, RecursionError) as error:
        raise ForeignSyntaxError(f"not a GGD of sHINER: {error}") from None
    named = [(plain_name(ggd.name) if ggd.name else name, ggd) for ggd in ggds]
    return [translated(own, partial(_rule, own, ggd)) for own, ggd in named]


def _rule(name: str, ggd: _Ggd, notes: list[str]) -> Rule:
    if len(graphs := dict.fromkeys(each.name for each in ggd.source + ggd.target if each.name)) > 1:
        notes.append(f"the graphs {', '.join(map(quoted, graphs))} are taken as one")
    if len(ggd.target) > 1:
        notes.append("only its first target pattern counts, as in sHINER")
    source = _pattern(ggd.source)
    if not source.nodes:
        raise InexpressibleError("its source pattern has no vertex")
    where = all_of(_condition(each, notes) for each in ggd.source_constraints)
    demands = [_condition(each, notes) for each in ggd.target_constraints]
    if (rest := _beyond(source, _pattern(ggd.target[:1]))).nodes:
        demands = [Subpattern("EXISTS", rest, all_of(demands))]
    along_edges = [name for edge in source.edges for name in (edge.source, edge.name, edge.target)]
    variables = tuple(dict.fromkeys([*along_edges, *(node.name for node in source.nodes)]))
    return Rule(name, source, variables, required(demands, notes), where, Mode.REPEATABLE)


def _pattern(graphs: Sequence[_Graph]) -> Pattern:
    labels: dict[str, list[str]] = {}
    edges = []
    for graph in graphs:
        for vertex in graph.vertices:
            labels.setdefault(vertex.variable, []).append(vertex.label)
        for edge in graph.edges:
            labels.setdefault(edge.from_variable, [])
            labels.setdefault(edge.to_variable, [])
            own = (edge.label,) if edge.label else ()
            edges.append(EdgePattern(edge.variable, edge.from_variable, edge.to_variable, labels=own))
    nodes = (
        NodePattern(name, tuple((label,) for label in dict.fromkeys(listed) if label))
        for name, listed in labels.items()
    )
    return Pattern(tuple(nodes), tuple(dict.fromkeys(edges)))


def _beyond(source: Pattern, target: Pattern) -> Pattern:
    """What the target asks for that a match of the source does not already give."""
    edges = tuple(edge for edge in target.edges if edge not in source.edges)
    ends = {end for edge in edges for end in (edge.source, edge.target)}
    known = {node.name: node.labels for node in source.nodes}
    nodes = []
    for node in target.nodes:
        labels = tuple(group for group in node.labels if group not in known.get(node.name, ()))
        if labels or node.name in ends or node.name not in known:
            nodes.append(NodePattern(node.name, labels))
    return Pattern(tuple(nodes), edges)


def _condition(constraint: _Constraint, notes: list[str]) -> Expression:
    kind, threshold = constraint.distance, _number(constraint.threshold)
    if kind in ("equal", "different"):
        elements = Variable(constraint.var1), Variable(constraint.var2)
        return Operation("=" if kind == "equal" else "<>", elements)
    left = Property(constraint.var1, constraint.attr1)
    right = Property(constraint.var2, constraint.attr2) if constraint.var2 else _constant(constraint)
    if kind == "jaccard":
        if constraint.operator != ">=":
            notes.append(
                "`jaccard` must reach its threshold: sHINER joins by similarity, whatever the operator"
            )
        return Operation(">=", (Call("jaccard", (left, right)), threshold))
    distance: Expression
    if kind == "edit":
        distance = Call("edit_distance", (left, right))
    elif kind in ("diff", "euclidean"):
        notes.append(f"`{kind}` is taken between two numbers; sHINER also takes vectors written as text")
        distance = Operation("-", (right, left))
        distance = Call("abs", (distance,)) if kind == "euclidean" else distance
    else:
        raise InexpressibleError(f"the distance {quoted(kind)} has no counterpart")
    if constraint.operator not in _OPERATORS:
        raise InexpressibleError(f"the operator {quoted(constraint.operator)} has no counterpart")
    return Operation(_OPERATORS[constraint.operator], (distance, threshold))


def _constant(constraint: _Constraint) -> Constant:
    if constraint.distance not in ("diff", "euclidean"):
        return Constant(constraint.attr2)
    try:
        return _number(float(constraint.attr2))
    except ValueError:
        raise InexpressibleError(f"the constant {quoted(constraint.attr2)} is not one number") from None


def _number(number: float) -> Constant:
    return Constant(int(number) if float(number).is_integer() else number)
