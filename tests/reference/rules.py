"""The reference's own idea of a rule. `str` of anything here is rule text."""

import re
from dataclasses import dataclass, replace
from functools import cached_property

PAIR_OPERATORS = ("SAME", "EARLIER", "LATER")
ORDERINGS = ("<", "<=", ">", ">=")


def name_text(name):
    return name if re.fullmatch(r"[A-Za-z_]\w*", name, re.ASCII) else f"`{name}`"


@dataclass(frozen=True)
class Literal:
    value: object

    def __str__(self):
        if isinstance(self.value, str):
            escapes = {"\\": "\\\\", '"': '\\"', "\n": "\\n", "\t": "\\t"}
            return '"' + self.value.translate(str.maketrans(escapes)) + '"'
        return "null" if self.value is None else repr(self.value).lower()


@dataclass(frozen=True)
class Variable:
    name: str

    def __str__(self):
        return name_text(self.name)


@dataclass(frozen=True)
class Property:
    variable: str
    key: str

    def __str__(self):
        return f"{name_text(self.variable)}.{name_text(self.key)}"


@dataclass(frozen=True)
class Named:
    """A name of `LET`, wherever it stands."""

    name: str
    definition: object

    def __str__(self):
        return name_text(self.name)


@dataclass(frozen=True)
class Apply:
    """An operator (upper case or a sign) or a function (lower case), with its operands.

    Those of CASE are WHEN and THEN by turns, and then ELSE; CASE OF has its subject before them.
    ITEM is a member or an item. HAS tests labels, whose groups are one literal.
    """

    name: str
    operands: tuple

    def __str__(self):
        operands = [str(operand) for operand in self.operands]
        if self.name == "LIST":
            return f"[{', '.join(operands)}]"
        if self.name == "ITEM":
            return f"{operands[0]}[{operands[1]}]"
        if self.name == "HAS":
            return f"({_element_text(self.operands[0].name, self.operands[1].value, ())})"
        if self.name.startswith("CASE"):
            start = f"CASE {operands.pop(0)}" if self.name == "CASE OF" else "CASE"
            branches = map("WHEN {} THEN {}".format, operands[:-1:2], operands[1::2])
            return f"({start} {' '.join(branches)}{f' ELSE {operands[-1]}' * (operands[-1] != 'null')} END)"
        if self.name.islower() or self.name in ("EARLIER", "LATER"):
            return f"{self.name}({', '.join(operands)})"
        if self.name.startswith("IS "):
            return f"({operands[0]} {self.name})"
        if len(operands) == 1:
            return f"({'-' if self.name == 'NEGATE' else self.name} {operands[0]})"
        return "(" + f" {self.name} ".join(operands) + ")"


@dataclass(frozen=True)
class Loop:
    """A quantifier, or of the kind "list" a comprehension."""

    kind: str
    item: str
    source: object
    where: object
    result: object

    def __str__(self):
        text = f"{name_text(self.item)} IN {self.source}"
        text += f" WHERE {self.where}" if self.where else ""
        text += f" | {self.result}" if self.result else ""
        return f"[{text}]" if self.kind == "list" else f"{self.kind}({text})"


@dataclass(frozen=True)
class Over:
    """An aggregate of one element's recent samples."""

    kind: str
    term: object
    duration: int
    distinct: bool

    def __str__(self):
        return f"{self.kind}({'DISTINCT ' * self.distinct}{self.term} OVER {self.duration})"


def _element_text(name, label_groups, properties):
    text = name_text(name) if name else ""
    text += "".join(":" + "|".join(map(name_text, group)) for group in label_groups if group)
    if properties:
        text += " {" + ", ".join(f"{name_text(key)}: {value}" for key, value in properties) + "}"
    return text


@dataclass(frozen=True)
class Node:
    name: str | None
    label_groups: tuple
    properties: tuple

    def __str__(self):
        return f"({_element_text(self.name, self.label_groups, self.properties)})"


@dataclass(frozen=True)
class Edge:
    name: str | None
    labels: tuple
    properties: tuple
    arrow: str  # "->", "<-", or "-" for either direction.

    def __str__(self):
        inside = _element_text(self.name, [self.labels], self.properties)
        return f"<-[{inside}]-" if self.arrow == "<-" else f"-[{inside}]{self.arrow}"


class _Searched:
    """What tells when a search of the graph would only repeat an earlier one."""

    @cached_property
    def key(self):
        """Unlike `==`, it tells 1 from true."""
        return repr(self)

    @cached_property
    def is_timed(self):
        return moves_with_the_clock(self)

    @cached_property
    def mentions(self):
        found = list(everything(self))
        names = {one.variable for one in found if isinstance(one, Property)}
        names |= {one.name for one in found if isinstance(one, Variable)}
        return sorted(names.union(*(names_in(one.paths) for one in found if isinstance(one, Subpattern))))


@dataclass(frozen=True)
class Repetition(_Searched):
    """It stands in a path where an edge would. A repeated edge is a step between two bare nodes."""

    step: tuple
    where: object
    least: int
    most: int | None
    is_edge: bool

    name = None
    properties = ()

    def __str__(self):
        bounds = f"{{{self.least},{'' if self.most is None else self.most}}}"
        if self.is_edge:
            return f"{self.step[1]}{bounds}"
        return f" ({paths_text([self.step])}{f' WHERE {self.where}' if self.where else ''}){bounds} "


def paths_text(paths):
    """A path is a tuple: node, edge, node, and so on."""
    return ", ".join("".join(map(str, path)) for path in paths)


def names_in(paths):
    return list(dict.fromkeys(element.name for path in paths for element in path if element.name))


def repetitions(paths):
    """Each with the nodes to its left and right."""
    triples = (path[place : place + 3] for path in paths for place in range(0, len(path) - 1, 2))
    return [triple for triple in triples if isinstance(triple[1], Repetition)]


@dataclass(frozen=True)
class Subpattern(_Searched):
    kind: str
    paths: tuple
    where: object
    result: object = None
    distinct: bool = False

    @cached_property
    def bare(self):
        return Subpattern("EXISTS", self.paths, None)

    def __str__(self):
        text = paths_text(self.paths) + (f" WHERE {self.where}" if self.where else "")
        text += f" RETURN {'DISTINCT ' * self.distinct}{self.result}" if self.result else ""
        return f"{self.kind} {{ {text} }}"


@dataclass(frozen=True)
class Rule:
    name: str
    mode: str | None
    paths: tuple
    across: tuple | None  # Its upper bound is None for FOREVER.
    where: object
    require: object
    grace: int
    lets: tuple = ()  # Of Named.
    arithmetic: str | None = None
    tolerance: str | None = None  # As written: "3" or "2.5%".

    @cached_property
    def pattern(self):
        return Subpattern("EXISTS", self.paths, None)

    @property
    def has_share(self):
        return (self.tolerance or "").endswith("%")

    @property
    def variables(self):
        return names_in(self.paths)

    @property
    def conditions(self):
        return parts(self.where) + parts(self.require)

    @property
    def nodes(self):
        return [name for name in self.variables if any(n.name == name for p in self.paths for n in p[::2])]

    @property
    def expressions(self):
        return [*self.lets, *self.conditions]

    @property
    def is_decimal(self):
        if self.arithmetic:
            return self.arithmetic == "decimal"
        return any(
            is_call(one, "round") or (isinstance(one, Subpattern | Over) and one.kind in ("SUM", "AVG"))
            for top in (self.pattern, *self.expressions)
            for one in everything(top)
        )

    @property
    def is_timed(self):
        return any(map(moves_with_the_clock, (self.pattern, *self.expressions)))

    @property
    def window(self):
        """None for a plain rule."""
        return self.across or ((0, 0) if any(map(is_pair_part, self.expressions)) else None)

    def __str__(self):
        annotation = self.arithmetic and f'{{arithmetic: "{self.arithmetic}"}}'
        clauses = [
            "RULE",
            name_text(self.name),
            annotation,
            self.paths and "MATCH",
            self.mode,
            paths_text(self.paths),
        ]
        if self.across:
            shortest, longest = self.across
            clauses.append(f"ACROSS {shortest} TO {'FOREVER' if longest is None else longest}")
        clauses.append(self.lets and "LET " + ", ".join(f"{let} = {let.definition}" for let in self.lets))
        clauses += [self.where and f"WHERE {self.where}", f"REQUIRE {self.require}"]
        clauses.append(self.grace and f"FOR {self.grace}")
        clauses.append(self.tolerance and f"TOLERATE {self.tolerance}")
        return " ".join(filter(None, clauses)) + ";"


def parts(condition):
    """A condition split at its outermost ANDs."""
    if isinstance(condition, Named):
        return parts(condition.definition)
    if isinstance(condition, Apply) and condition.name == "AND":
        return [part for operand in condition.operands for part in parts(operand)]
    return [] if condition is None else [condition]


def rebuilt(expression, change):
    """The expression with `change` applied to each one directly under it. A name is a leaf."""

    def changed(operand):
        return operand and change(operand)

    def in_path(path):
        return tuple(
            change(one)
            if isinstance(one, Repetition)
            else replace(one, properties=tuple((key, change(value)) for key, value in one.properties))
            for one in path
        )

    if isinstance(expression, Apply):
        return replace(expression, operands=tuple(map(change, expression.operands)))
    if isinstance(expression, Loop):
        source, where, result = map(changed, (expression.source, expression.where, expression.result))
        return replace(expression, source=source, where=where, result=result)
    if isinstance(expression, Over):
        return replace(expression, term=change(expression.term))
    if isinstance(expression, Repetition):
        return replace(expression, step=in_path(expression.step), where=changed(expression.where))
    if isinstance(expression, Subpattern):
        paths, where = tuple(map(in_path, expression.paths)), changed(expression.where)
        return replace(expression, paths=paths, where=where, result=changed(expression.result))
    return expression


def children(expression):
    if isinstance(expression, Named):
        return [expression.definition]
    if isinstance(expression, Loop):
        return list(filter(None, [expression.source, expression.where, expression.result]))
    if isinstance(expression, Over):
        return [expression.term]
    if isinstance(expression, Repetition):
        return children(Subpattern("EXISTS", (expression.step,), expression.where))
    if isinstance(expression, Subpattern):
        values = [value for path in expression.paths for one in path for _, value in one.properties]
        repeated = [repetition for _, repetition, _ in repetitions(expression.paths)]
        return [*values, *repeated, *filter(None, [expression.where, expression.result])]
    return getattr(expression, "operands", ())


def inside(expression):
    """An expression and all that is under it, without entering subpatterns."""
    yield expression
    for child in () if isinstance(expression, Subpattern) else children(expression):
        yield from inside(child)


def everything(expression):
    yield expression
    for child in children(expression):
        yield from everything(child)


def free_variables(expression):
    """The names that it reads, but for its own items and for those in its own patterns."""
    if isinstance(expression, Property):
        return {expression.variable}
    if isinstance(expression, Variable):
        return {expression.name}
    if isinstance(expression, Repetition):
        return set()
    found = set().union(*map(free_variables, children(expression)))
    if isinstance(expression, Subpattern):
        return found - {element.name for path in expression.paths for element in path}
    return found - {expression.item} if isinstance(expression, Loop) else found


def resolved(expression, lets):
    """With these names of `LET` in the place of the variables that they were read as."""
    for let in lets:
        if isinstance(expression, Variable) and expression.name == let.name:
            return let
        if isinstance(expression, Property) and expression.variable == let.name:
            return Apply("ITEM", (let, Literal(expression.key)))
    return rebuilt(expression, lambda child: resolved(child, lets)) if lets else expression


def is_call(expression, *names):
    return isinstance(expression, Apply) and expression.name in names


def reads_now(expression):
    return any(is_call(found, "now") for found in everything(expression))


def moves_with_the_clock(expression):
    return any(is_call(found, "now") or isinstance(found, Over) for found in everything(expression))


def is_clock_comparison(expression):
    return is_call(expression, *ORDERINGS) and any(map(_is_now_shifted, expression.operands))


def _is_now_shifted(expression):
    if isinstance(expression, Named) or is_call(expression, "+", "-"):
        return any(map(_is_now_shifted, children(expression)))
    return is_call(expression, "now")


def is_pair_part(part):
    return any(isinstance(found, Apply) and found.name in PAIR_OPERATORS for found in inside(part))
