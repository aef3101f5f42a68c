"""Reads valid rule text. It makes no effort over invalid text."""

import re

from lark import Lark, Transformer, v_args

from tests.reference.rules import (
    Apply,
    Edge,
    Literal,
    Loop,
    Named,
    Node,
    Over,
    Property,
    Repetition,
    Rule,
    Subpattern,
    Variable,
    resolved,
)

GRAMMAR = r"""
rules: rule*
rule: "RULE"i name _heading [match] [across] [lets] [where] "REQUIRE"i any [grace] [tolerance] ";"
match: "MATCH"i [MODE] paths
_heading: [STRING] [properties]
across: "ACROSS"i number "TO"i (number | "FOREVER"i)
lets: "LET"i let ("," let)*
let: name COMPARE any
where: "WHERE"i any
grace: "FOR"i number
tolerance: "TOLERATE"i NUMBER [REMAINDER]

paths: path ("," path)*
path: node (link node)*
link: edge [repeat] | "(" path [where] ")" repeat -> step
repeat: PLUS -> once_or_more | TIMES -> any_number
    | "{" number "}" -> exactly | "{" [number] "," [number] "}" -> from_none
star: TIMES -> once_or_more | TIMES number -> exactly | TIMES [number] ".." [number] -> from_one
node: "(" [name] label_groups [properties] ")"
edge: "-" [detail] "->" -> rightward | "<-" [detail] "-" -> leftward | "-" [detail] "-" -> either_way
detail: "[" [name] [labels] [star] [properties] "]"
label_groups: labels*
labels: ":" name ("|" name)*
properties: "{" (entry ("," entry)*)? "}"
entry: name ":" any

?any: all | any "OR"i all -> disjunction
?all: negation | all "AND"i negation -> conjunction
?negation: comparison | "NOT"i negation -> negated
?comparison: sum
    | sum (COMPARE | IN | CONTAINS) sum -> binary
    | sum "NOT"i IN sum -> not_in
    | sum "STARTS"i "WITH"i sum -> starts_with
    | sum "ENDS"i "WITH"i sum -> ends_with
    | sum "IS"i "NULL"i -> is_null
    | sum "IS"i "NOT"i "NULL"i -> is_not_null
    | "SAME"i sum -> same
?sum: product | sum (PLUS | MINUS | JOIN) product -> binary
?product: signed | product (TIMES | DIVIDE | REMAINDER) signed -> binary
?signed: atom | "-" signed -> negative
?atom: "(" any ")"
    | number -> literal
    | STRING -> string
    | "TRUE"i -> true | "FALSE"i -> false | "NULL"i -> null
    | "[" (any ("," any)*)? "]" -> list_of
    | name -> variable
    | name labels+ -> label_test
    | atom "." name -> member
    | atom "[" any "]" -> item
    | name "(" (any ("," any)*)? ")" -> call
    | _CASE [any] branches ["ELSE"i any] "END"i -> case
    | QUANTIFIER "(" name IN any where ")" -> quantifier
    | _COMPREHENSION name IN any [where] ["|" any] "]" -> comprehension
    | name "(" [DISTINCT] any "OVER"i number ")" -> over
    | SUBPATTERN "{" paths [where] ["RETURN"i [DISTINCT] any] "}" -> subpattern
branches: ("WHEN"i any "THEN"i any)+
number: NUMBER
name: NAME

MODE: "INDUCED"i | "REPEATABLE"i
DISTINCT: "DISTINCT"i
IN: "IN"i
CONTAINS: "CONTAINS"i
// No word is reserved, so what follows tells these from a variable, a call and a list.
_CASE.2: /CASE\b(?!\s*([.,:;=<>!)\]}]|(AND|OR|IS|IN|WHERE|REQUIRE|FOR)\b))/i
SUBPATTERN.2: /(EXISTS|COUNT|SUM|MIN|MAX|AVG|STDDEV)(?=\s*\{)/i
QUANTIFIER.2: /(any|all|none|single)(?=\s*\(\s*(\w+|`[^`]*`)\s+IN\b)/i
_COMPREHENSION.2: /\[(?=\s*(?!(true|false|null|not)\b)([^\W\d]\w*|`[^`]*`)\s+IN\b)/i
COMPARE: /<>|!=|<=|>=|=~|[=<>]/
PLUS: "+"
MINUS: "-"
TIMES: "*"
DIVIDE: "/"
REMAINDER: "%"
JOIN: "||"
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
    def pointed(_, detail):
        *fields, bounds = detail or (None, (), (), None)
        return Edge(*fields, arrow), bounds

    return pointed


@v_args(inline=True)
class _Build(Transformer):
    def _together(self, *children):
        return children

    def _alone(self, child):
        return child

    rules = paths = path = label_groups = labels = properties = entry = lets = branches = match = _together
    where = grace = _alone
    rightward, leftward, either_way = map(_pointing, ["->", "<-", "-"])
    disjunction, conjunction, negated, same = map(_applying, ["OR", "AND", "NOT", "SAME"])
    is_null, is_not_null, negative, list_of = map(_applying, ["IS NULL", "IS NOT NULL", "NEGATE", "LIST"])
    starts_with, ends_with = map(_applying, ["STARTS WITH", "ENDS WITH"])

    def rule(self, name, _description, annotations, match, across, definitions, where, require, *ending):
        (mode, paths), (grace, tolerance), lets = match or (None, ()), ending, ()
        for let_name, definition in definitions or ():
            lets += (Named(let_name, resolved(definition, lets)),)
        where, require = resolved(where, lets), resolved(require, lets)
        arithmetic = dict(annotations or ()).get("arithmetic", Literal(None)).value
        mode = mode and mode.upper()
        return Rule(name, mode, paths, across, where, require, grace or 0, lets, arithmetic, tolerance)

    def tolerance(self, amount, percent):
        return f"{amount}{percent or ''}"

    def let(self, name, _equals, definition):
        return name, definition

    def across(self, shortest, longest=None):
        return shortest, longest

    def node(self, name, label_groups, properties):
        return Node(name, label_groups, properties or ())

    def detail(self, name, labels, bounds, properties):
        return name, labels or (), properties or (), bounds

    def link(self, pointed, bounds_after):
        (edge, bounds_within), bare = pointed, Node(None, (), ())
        bounds = bounds_within or bounds_after
        return Repetition((bare, edge, bare), None, *bounds, is_edge=True) if bounds else edge

    def step(self, path, where, bounds):
        return Repetition(path, where, *bounds, is_edge=False)

    def once_or_more(self, _sign):
        return 1, None

    def any_number(self, _sign):
        return 0, None

    def exactly(self, *tokens):
        return tokens[-1], tokens[-1]

    def from_none(self, least, most):
        return least or 0, most

    def from_one(self, _star, least, most):
        return 1 if least is None else least, most

    def binary(self, left, sign, right):
        return Apply("<>" if sign == "!=" else sign.upper(), (left, right))

    def call(self, name, *operands):
        return Apply(name.upper() if name.upper() in ("EARLIER", "LATER") else name.lower(), operands)

    def over(self, kind, distinct, term, duration):
        return Over(kind.upper(), term, duration, bool(distinct))

    def subpattern(self, kind, paths, where, distinct, result):
        return Subpattern(kind.upper(), paths, where, result, bool(distinct))

    def variable(self, name):
        return Variable(name)

    def not_in(self, item, _in, items):
        return Apply("NOT IN", (item, items))

    def label_test(self, name, *label_groups):
        return Apply("HAS", (Variable(name), Literal(label_groups)))

    def member(self, owner, key):
        return self.item(owner, Literal(key))

    def item(self, owner, key):
        if isinstance(owner, Variable) and isinstance(key, Literal) and isinstance(key.value, str):
            return Property(owner.name, key.value)
        return Apply("ITEM", (owner, key))

    def case(self, subject, branches, otherwise):
        operands = (*branches, otherwise or Literal(None))
        return Apply("CASE OF", (subject, *operands)) if subject else Apply("CASE", operands)

    def quantifier(self, kind, item, _in, source, where):
        return Loop(kind.lower(), item, source, where, None)

    def comprehension(self, item, _in, source, where, result):
        return Loop("list", item, source, where, result)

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
