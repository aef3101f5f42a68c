"""The reference's own idea of a rule. `str` of anything here is rule text."""

import re
from dataclasses import dataclass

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
class Apply:
    """An operator (upper case or a sign) or a function (lower case), with its operands."""

    name: str
    operands: tuple

    def __str__(self):
        operands = [str(operand) for operand in self.operands]
        if self.name == "LIST":
            return f"[{', '.join(operands)}]"
        if self.name.islower() or self.name in ("EARLIER", "LATER"):
            return f"{self.name}({', '.join(operands)})"
        if self.name.startswith("IS "):
            return f"({operands[0]} {self.name})"
        if len(operands) == 1:
            return f"({'-' if self.name == 'NEGATE' else self.name} {operands[0]})"
        return "(" + f" {self.name} ".join(operands) + ")"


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

    @property
    def variables(self):
        return list(dict.fromkeys(element.name for path in self.paths for element in path if element.name))

    @property
    def conditions(self):
        return parts(self.where) + parts(self.require)

    @property
    def window(self):
        """None for a plain rule."""
        return self.across or ((0, 0) if any(map(is_pair_part, self.conditions)) else None)

    def __str__(self):
        clauses = ["RULE", name_text(self.name), "MATCH", self.mode, paths_text(self.paths)]
        if self.across:
            shortest, longest = self.across
            clauses.append(f"ACROSS {shortest} TO {'FOREVER' if longest is None else longest}")
        clauses += [self.where and f"WHERE {self.where}", f"REQUIRE {self.require}"]
        clauses.append(self.grace and f"FOR {self.grace}")
        return " ".join(filter(None, clauses)) + ";"


def parts(condition):
    """A condition split at its outermost ANDs."""
    if isinstance(condition, Apply) and condition.name == "AND":
        return [part for operand in condition.operands for part in parts(operand)]
    return [] if condition is None else [condition]


def inside(expression):
    """An expression and all of its operands, without entering subpatterns."""
    yield expression
    for operand in getattr(expression, "operands", ()):
        yield from inside(operand)


def is_pair_part(part):
    return any(isinstance(found, Apply) and found.name in PAIR_OPERATORS for found in inside(part))
