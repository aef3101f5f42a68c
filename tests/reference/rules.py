"""The reference's own idea of a rule. `str` of anything here is rule text."""

import re
from dataclasses import dataclass, replace

PAIR_OPERATORS = ("SAME", "EARLIER", "LATER")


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


def paths_text(paths):
    """A path is a tuple: node, edge, node, and so on."""
    return ", ".join("".join(map(str, path)) for path in paths)


@dataclass(frozen=True)
class Subpattern:
    kind: str
    paths: tuple
    where: object

    def __str__(self):
        return f"{self.kind} {{ {paths_text(self.paths)}{f' WHERE {self.where}' if self.where else ''} }}"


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

    @property
    def variables(self):
        return list(dict.fromkeys(element.name for path in self.paths for element in path if element.name))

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
        whole = [Subpattern("EXISTS", self.paths, None), *self.expressions]
        return any(isinstance(one, Apply) and one.name == "round" for top in whole for one in everything(top))

    @property
    def window(self):
        """None for a plain rule."""
        return self.across or ((0, 0) if any(map(is_pair_part, self.expressions)) else None)

    def __str__(self):
        annotation = self.arithmetic and f'{{arithmetic: "{self.arithmetic}"}}'
        clauses = ["RULE", name_text(self.name), annotation, "MATCH", self.mode, paths_text(self.paths)]
        if self.across:
            shortest, longest = self.across
            clauses.append(f"ACROSS {shortest} TO {'FOREVER' if longest is None else longest}")
        clauses.append(self.lets and "LET " + ", ".join(f"{let} = {let.definition}" for let in self.lets))
        clauses += [self.where and f"WHERE {self.where}", f"REQUIRE {self.require}"]
        clauses.append(self.grace and f"FOR {self.grace}")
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

    if isinstance(expression, Apply):
        return replace(expression, operands=tuple(map(change, expression.operands)))
    if isinstance(expression, Loop):
        source, where, result = map(changed, (expression.source, expression.where, expression.result))
        return replace(expression, source=source, where=where, result=result)
    if isinstance(expression, Subpattern):
        paths = tuple(
            tuple(replace(one, properties=tuple((k, change(v)) for k, v in one.properties)) for one in path)
            for path in expression.paths
        )
        return replace(expression, paths=paths, where=changed(expression.where))
    return expression


def children(expression):
    if isinstance(expression, Named):
        return [expression.definition]
    if isinstance(expression, Loop):
        return list(filter(None, [expression.source, expression.where, expression.result]))
    if isinstance(expression, Subpattern):
        values = [value for path in expression.paths for one in path for _, value in one.properties]
        return [*values, *filter(None, [expression.where])]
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


def is_pair_part(part):
    return any(isinstance(found, Apply) and found.name in PAIR_OPERATORS for found in inside(part))
