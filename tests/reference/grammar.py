"""Reads valid rule text. It makes no effort over invalid text."""

import re

from lark import Lark, Transformer, v_args

from tests.reference.rules import Apply, Edge, Literal, Node, Property, Rule, Subpattern, Variable

GRAMMAR = r"""
rules: rule*
rule: "RULE"i name _heading "MATCH"i [MODE] paths [across] [where] "REQUIRE"i any [grace] ";"
_heading: [STRING] [properties]
across: "ACROSS"i number "TO"i (number | "FOREVER"i)
where: "WHERE"i any
grace: "FOR"i number

paths: path ("," path)*
path: node (edge node)*
node: "(" [name] label_groups [properties] ")"
edge: "-" [detail] "->" -> rightward | "<-" [detail] "-" -> leftward | "-" [detail] "-" -> either_way
detail: "[" [name] [labels] [properties] "]"
label_groups: labels*
labels: ":" name ("|" name)*
properties: "{" (entry ("," entry)*)? "}"
entry: name ":" any

?any: all | any "OR"i all -> disjunction
?all: negation | all "AND"i negation -> conjunction
?negation: comparison | "NOT"i negation -> negated
?comparison: sum
    | sum (COMPARE | IN) sum -> binary
    | sum "IS"i "NULL"i -> is_null
    | sum "IS"i "NOT"i "NULL"i -> is_not_null
    | "SAME"i sum -> same
?sum: product | sum (PLUS | MINUS) product -> binary
?product: signed | product (TIMES | OVER) signed -> binary
?signed: atom | "-" signed -> negative
?atom: "(" any ")"
    | number -> literal
    | STRING -> string
    | "TRUE"i -> true | "FALSE"i -> false | "NULL"i -> null
    | "[" (any ("," any)*)? "]" -> list_of
    | name -> variable
    | name "." name -> property_of
    | name "(" any ("," any)* ")" -> call
    | (EXISTS | COUNT) "{" paths [where] "}" -> subpattern
number: NUMBER
name: NAME

MODE: "INDUCED"i | "REPEATABLE"i
EXISTS: "EXISTS"i
COUNT: "COUNT"i
IN: "IN"i
COMPARE: /<>|!=|<=|>=|=~|[=<>]/
PLUS: "+"
MINUS: "-"
TIMES: "*"
OVER: "/"
NUMBER: /\d+(\.\d+)?([eE][+-]?\d+)?(ms|[smhdw])?/
NAME: /[^\W\d]\w*|`[^`]*`/
STRING: /"(\\.|[^"\\])*"|'(\\.|[^'\\])*'/
%ignore /\s+|\/\/[^\n]*/
"""

MILLISECONDS = {"ms": 1, "s": 1000, "m": 60_000, "h": 3_600_000, "d": 86_400_000, "w": 604_800_000}
ESCAPES = {"\\": "\\", '"': '"', "'": "'", "n": "\n", "t": "\t"}


def _applying(name):
    return lambda _, *operands: Apply(name, operands)


def _pointing(arrow):
    return lambda _, detail: Edge(*(detail or (None, (), ())), arrow)


@v_args(inline=True)
class _Build(Transformer):
    def _together(self, *children):
        return children

    def _alone(self, child):
        return child

    rules = paths = path = label_groups = labels = properties = entry = _together
    where = grace = _alone
    rightward, leftward, either_way = map(_pointing, ["->", "<-", "-"])
    disjunction, conjunction, negated, same = map(_applying, ["OR", "AND", "NOT", "SAME"])
    is_null, is_not_null, negative, list_of = map(_applying, ["IS NULL", "IS NOT NULL", "NEGATE", "LIST"])

    def rule(self, name, _description, _annotations, mode, paths, across, where, require, grace):
        return Rule(name, mode and mode.upper(), paths, across, where, require, grace or 0)

    def across(self, shortest, longest=None):
        return shortest, longest

    def node(self, name, label_groups, properties):
        return Node(name, label_groups, properties or ())

    def detail(self, name, labels, properties):
        return name, labels or (), properties or ()

    def binary(self, left, sign, right):
        return Apply("<>" if sign == "!=" else sign.upper(), (left, right))

    def call(self, name, *operands):
        return Apply(name.upper() if name.upper() in ("EARLIER", "LATER") else name.lower(), operands)

    def subpattern(self, kind, paths, where):
        return Subpattern(kind.upper(), paths, where)

    def variable(self, name):
        return Variable(name)

    def property_of(self, variable, key):
        return Property(variable, key)

    def literal(self, value):
        return Literal(value)

    def true(self):
        return Literal(True)

    def false(self):
        return Literal(False)

    def null(self):
        return Literal(None)

    def string(self, token):
        return Literal(re.sub(r"\\(.)", lambda escape: ESCAPES.get(escape[1], escape[0]), token[1:-1]))

    def number(self, token):
        digits, unit = re.fullmatch(r"(.*\d)(\D*)", token).groups()
        amount = int(digits) if digits.isdigit() else float(digits)
        return round(amount * MILLISECONDS[unit]) if unit else amount

    def name(self, token):
        return token.strip("`")


_PARSER = Lark(GRAMMAR, parser="lalr", start=["rules", "any"], transformer=_Build())


def parse_rules(text):
    return _PARSER.parse(text, start="rules")


def parse_expression(text):
    return _PARSER.parse(text, start="any")
