"""Explains a syntax error: as a well-known mistake if it is one, and else by what could have stood there."""

import re
from collections.abc import Callable

from monitor.language import aggregate_errors, pattern_errors
from monitor.language import dialect_hints as hints
from monitor.language.errors import RuleError, quoted
from monitor.language.literals import duration_meant, name_text
from monitor.language.parse_failure import CLOSERS, COMPARISONS, ParseFailure
from monitor.language.source import LINE_END
from monitor.language.suggestions import nearest
from monitor.language.tokens import KEYWORDS, SOFT_KEYWORDS, Kind

# In their order, each with what to do about a second one.
_CLAUSES = {
    "MATCH": "list all paths in the first, with commas between them",
    "ACROSS": "remove one",
    "LET": "list all names in the first, with commas between them",
    "WHERE": "join the conditions with `AND`",
    "REQUIRE": "join the conditions with `AND`",
    "FOR": "remove one",
    "TOLERATE": "remove one",
}
_EDGES = "an edge reads `(a)-[:R]->(b)`, `(a)<-[:R]-(b)` or `(a)-[:R]-(b)`; without a label, `(a)-->(b)`"
_NODES = "a node reads `(n)`, `(n:Label)` or `(n:Label {key: 1})`"
_WINDOWS = "a window reads `ACROSS 4h TO 6h`, `ACROSS 0 TO 1d` or `ACROSS 0 TO FOREVER`"


def syntax_error(at: ParseFailure) -> RuleError:
    for recognise in _RECOGNISERS:
        if error := recognise(at):
            return error
    return at.error(at.complaint, _general_fix(at))


def _general_fix(at: ParseFailure) -> str:
    if at.token().kind is Kind.SIGN and not (at.token().text.isascii() and at.token().text.isprintable()):
        return "remove it, or put the name that holds it in backticks"
    if at.wants_operand:
        return (
            f"complete what follows {quoted(at.token(-1).text)}, with a property such as `n.age` or a value"
        )
    if at.follows_operand:
        return "join conditions with `AND` or `OR`, and compare values with an operator such as `=`"
    if at.follows_node:
        return hints.JOIN_NODES
    if "-" in at.expected or at.spelling(-1) in ("-", ">") or (at.is_in_element and "]" in at.expected):
        return _EDGES
    if at.wants_node or at.is_in_element:
        return _NODES
    if at.open_bracket is not None and at.spelling(at.open_bracket) == "{":
        return 'entries read `{key: "value", other: 1}`'
    if at.expected == {"NAME"}:
        return f"put a name after {quoted(at.token(-1).text)}, in backticks unless it is one word"
    return hints.EXAMPLE


def _foreign_comment(at: ParseFailure) -> RuleError | None:
    """`1 -- note` is a subtraction, so the parser may trip some words later."""
    for offset in (*at.rule_offsets, 0):
        is_dashes = at.spelling(offset) == at.spelling(offset + 1) == "-" and at.touches(offset + 1)
        is_edge = at.spelling(offset + 2) in ("(", ">", "[") or at.touches(offset)
        if is_dashes and not is_edge and at.place(offset).line >= at.place(-1).line:
            return at.error("`--` does not start a comment", hints.COMMENT, offset, offset + 1)
    return None


def _open_quote(at: ParseFailure) -> RuleError | None:
    """A quote that is not closed takes all up to the next one, so the parser trips behind that."""
    for offset in (*at.rule_offsets[-2:], 0):
        token = at.token(offset)
        is_runaway = token.kind in (Kind.STRING, Kind.QUOTED_NAME) and LINE_END.search(token.text)
        if token.text in ('"', "'", "`") or (is_runaway and (offset == 0 or at.touches(offset + 1))):
            what, quote = ("name", "a backtick") if token.text[0] == "`" else ("string", f"`{token.text[0]}`")
            return at.error(f"this {what} is not closed", f"end it with {quote}", offset)
    if at.token(-1).kind is Kind.STRING and at.touches() and at.token().kind in (Kind.STRING, Kind.WORD):
        quote = at.token(-1).text[0]
        return at.error("the string ends before this", f"write a quote inside it as `\\{quote}`")
    return None


def _broken_name(at: ParseFailure) -> RuleError | None:
    """A name of a rule, label or key that has a hyphen or a dot, or starts with a digit."""
    if at.token().kind is Kind.NUMBER and "NAME" in at.expected:
        offset = 0
    elif at.spelling() in ("-", ".", "/") and at.touches() and at.spelling(-2) in ("RULE", ":", "|", "{"):
        offset = -1
    else:
        return None
    start = at.token(offset).start
    name = re.compile(r"\w+(?:[-./]\w+)*").match(at.source.text, start)
    if name is None or name[0] == name_text(name[0]):
        return None
    fix = f"put it in backticks: {name_text(name[0])}"
    return RuleError(f"{quoted(name[0])} is not a plain name", at.source.place(start, name.end()), fix)


def _heading(at: ParseFailure) -> RuleError | None:
    if at.spelling(-1) == "RULE" and at.spelling() == "MATCH":
        return at.error("this rule has no name", "put one after `RULE`, as in `RULE has_email`", -1)
    if at.token().kind is Kind.STRING and "NAME" in at.expected:
        fix = "leave them out, or put the name in backticks unless it is one word"
        return at.error("quotes make a string, and a name must stand here", fix)
    if "RULE" in at.expected and at.spelling() == "MATCH":
        return at.error("a rule starts with `RULE` and its name", "put `RULE some_name` before `MATCH`")
    if {"STRING", "TRUE"} <= at.expected and not at.wants_operand:
        cause = "an annotation's value is a string, a number or a boolean"
        return at.error(cause, 'put it in quotes, as in `{severity: "critical"}`')
    if "MATCH" in at.expected and at.token().kind is Kind.STRING:
        return at.error(at.complaint, "a rule has one description, right behind its name")
    if "MATCH" in at.expected and at.spelling() in (":", "AS", "="):
        return at.error(at.complaint, "remove it")
    if "MATCH" in at.expected and at.spelling() == "(":
        return at.error(at.complaint, "put `MATCH` before the pattern")
    return None


def _semicolon(at: ParseFailure) -> RuleError | None:
    offset = -1 if "RULE" in at.expected else 0
    if at.spelling(offset) == ";" and at.spelling(offset + 1) in (*_CLAUSES, "AND", "OR"):
        return at.error("this `;` ends the rule too early", "remove it", offset)
    if "RULE" in at.expected and at.spelling() == ";":
        return at.error("this `;` ends no rule", "remove it")
    if at.spelling() in ("RULE", "") and ";" in at.expected:
        end = at.token(-1).end
        return RuleError("this rule does not end with `;`", at.source.place(end, end), "add `;` here")
    return None


def _foreign_function(at: ParseFailure) -> RuleError | None:
    """Its operands follow another grammar, as in `CAST(x AS int)`."""
    if at.open_bracket is None:
        return None
    for offset in at.rule_offsets[-12:]:
        if at.spelling(offset) in ("SHORTESTPATH", "ALLSHORTESTPATHS") and at.spelling(offset + 1) == "(":
            return at.error(f"rules have no `{at.token(offset).text}(...)`", hints.WALK, offset)
    if at.spelling(at.open_bracket) != "(":
        return None
    name = at.token(at.open_bracket - 1).text.lower()
    if name in ("cast", "reduce"):
        return at.error(f"rules have no `{name}(...)`", hints.FUNCTIONS[name], at.open_bracket - 1)
    return None


def _tolerance(at: ParseFailure) -> RuleError | None:
    lacks_amount = at.spelling(-1) == "TOLERATE" and at.expected == {"NUMBER"}
    if lacks_amount or (at.expected == {"%", ";"} and at.spelling() not in _CLAUSES):
        return at.error("`TOLERATE` takes a count or a share", "write `TOLERATE 1000`, or `TOLERATE 0.5%`")
    return None


def _time(at: ParseFailure) -> RuleError | None:
    if meant := duration_meant(at.token(-1).text, at.token().text):
        return at.error("a duration is one word", f"write `{meant}`", -1, 0)
    if at.spelling() in ("EARLIER", "LATER") and at.wants_operand:
        return at.error(f"`{at.spelling()}` needs parentheses", f"write `{at.spelling()}(n.price)`")
    wants_duration = "NUMBER" in at.expected and "STRING" not in at.expected
    if wants_duration and at.spelling(-1) == "OVER":
        return at.error(at.complaint, "`OVER` takes a duration, as in `AVG(s.value OVER 1h)`")
    if wants_duration and at.spelling() == "-":
        return at.error("a duration cannot be negative", "remove the `-`: windows always look back")
    if wants_duration and at.spelling(-1) == "FOR":
        return at.error(at.complaint, "`FOR` takes a duration, such as `30s`, `5m`, `4h` or `7d`")
    if wants_duration or "TO" in at.expected:
        return at.error(at.complaint, _WINDOWS)
    return None


def _comparison(at: ParseFailure) -> RuleError | None:
    here, before = at.spelling(), at.spelling(-1)
    if before == "NOT" and at.expected == {"IN"} and here not in hints.WORDS:
        fix = "write `IS NOT NULL`" if here == "NULL" else "put `NOT` first, as in `NOT x.name CONTAINS 'a'`"
        return at.error("only `IN` can follow `NOT` here", fix, -1, 0)
    if at.expected == {"WITH"}:
        return at.error(at.complaint, f"write `{before} WITH`")
    if before == "%" and at.wants_operand and at.token(-2).kind is Kind.NUMBER:
        return at.error("`%` is the remainder", "for a share, write a fraction such as `0.05`", -1)
    if "NULL" in at.expected and "IS" in (before, at.spelling(-2)) and not at.wants_operand:
        fix = hints.KEY if here in ("UNIQUE", "KEY", "NODE") else "compare other values with `=` or `<>`"
        return at.error("only `NULL` or `NOT NULL` can follow `IS`", fix)
    if here in COMPARISONS and at.follows_operand:
        if any(at.spelling(offset) == "SAME" for offset in at.rule_offsets[-4:]):
            return at.error("`SAME e` is a comparison already", "write `SAME a.x`, or `SAME (a.x = 1)`")
        return at.error("comparisons do not chain", "join them with `AND`, as in `0 < x.a AND x.a < 9`")
    if here in ("NOT", "SAME") and at.wants_operand:
        return at.error(f"`{here}` binds more loosely than {quoted(before)}", f"write `({here} ...)`")
    return None


def _value(at: ParseFailure) -> RuleError | None:
    here = at.spelling()
    if here == "{" and at.wants_operand:
        return at.error("a rule cannot spell out an object", "compare properties one by one")
    if here == "." and at.spelling(-1) == ".":
        fix = "take one item, as in `x.list[0]`, or part of a string with `substring`"
        return at.error("a list cannot be sliced", fix, -1, 0)
    if here == ":" and (at.spelling(1) == ":" or at.spelling(-1) == ":"):
        first = -1 if at.spelling(-1) == ":" else 0
        return at.error("there is no `::`", hints.FUNCTIONS["cast"], first, first + 1)
    if not at.follows_operand:
        return None
    if here == "," and at.open_bracket is not None and at.spelling(at.open_bracket) == "(":
        if at.spelling(at.open_bracket - 1) in ("SAME", "EARLIER", "LATER"):
            return at.error(at.complaint, "take one value at a time, as in `SAME a.x AND SAME a.y`")
        return at.error("a list stands in square brackets", "write `[1, 2, 3]`", at.open_bracket, 0)
    if here == "," and at.token(-1).text.isdigit() and at.token(1).kind is Kind.NUMBER and at.touches(1):
        return at.error("a number has no comma", "write `1000`, or `1.5`", -1, 1)
    if here == "," and at.open_bracket is None:
        return at.error(at.complaint, "join conditions with `AND`, as in `SAME a.x AND SAME a.y`")
    if here == "(" and at.spelling(-2) == ".":
        fix = "call a function by its plain name, as in `lower(n.name)` or `edit_distance(a.name, b.name)`"
        return at.error("there are no methods or namespaces", fix, -2, -1)
    return None


def _case(at: ParseFailure) -> RuleError | None:
    wanted = at.expected & {"WHEN", "THEN", "ELSE", "END"}
    is_misspelt = at.spelling() not in SOFT_KEYWORDS and nearest(at.spelling(), wanted)
    if not wanted or at.wants_operand or is_misspelt or at.spelling() in hints.SIGNS:
        return None
    if "END" in at.expected:
        return at.error(at.complaint, "end each `CASE` with `END`, and put no commas between its parts")
    return at.error(at.complaint, hints.CASE)


def _let(at: ParseFailure) -> RuleError | None:
    if at.expected == {"="} or (at.spelling(-1) == "LET" and at.expected == {"NAME"}):
        return at.error(at.complaint, hints.LET)
    return None


def _foreign_word(at: ParseFailure) -> RuleError | None:
    """Where an operand may start, the word passed for a variable, and the parser tripped behind it."""
    offsets = [1, 0] if at.spelling() == "NOT" else [0]
    if at.spelling(-1) in ("INTERVAL", "DISTINCT", "SELECT", "IF") and at.spelling(-2) != ".":
        offsets.insert(0, -1)
    for offset in offsets:
        word = at.spelling(offset)
        if word in hints.WORDS and at.spelling(offset + 1) != ".":
            return at.error(f"rules have no `{word}`", hints.WORDS[word], offset)
    return None


def _foreign_sign(at: ParseFailure) -> RuleError | None:
    fix = hints.SIGNS.get(at.spelling())
    return at.error(at.complaint, fix) if fix else None


def _misspelt_keyword(at: ParseFailure) -> RuleError | None:
    word = at.spelling()
    if at.token().kind is not Kind.WORD or word in KEYWORDS | SOFT_KEYWORDS or at.spelling(1) == ".":
        return None
    meant = nearest(word, at.expected & (KEYWORDS | SOFT_KEYWORDS))
    return at.error(at.complaint, f"did you mean `{meant}`?") if meant else None


def _misspelt_prefix(at: ParseFailure) -> RuleError | None:
    """`SAEM a.x` starts with what passes for a variable."""
    if ":" not in at.expected or at.spelling() in KEYWORDS:
        return None
    meant = nearest(at.spelling(-1), ("SAME", "NOT"))
    return (
        at.error(f"rules have no {quoted(at.token(-1).text)}", f"did you mean `{meant}`?", -1)
        if meant
        else None
    )


def _open_bracket(at: ParseFailure) -> RuleError | None:
    here, opened = at.spelling(), at.open_bracket
    if opened is None:
        is_stray = here in CLOSERS.values() and not at.wants_operand
        return (
            at.error(f"this `{here}` closes nothing", "remove it, or open it earlier") if is_stray else None
        )
    closer = CLOSERS[at.spelling(opened)]
    if at.spelling(-1) == "," and here == closer:
        return at.error("nothing follows this comma", "remove it", -1)
    ends = (*_CLAUSES, *CLOSERS.values(), "RULE", ";", "", *(("-", "<") if at.is_in_element else ()))
    if closer in at.expected and here in ends:
        fix = f"add `{closer}` after {quoted(at.token(-1).text)}"
        return at.error(f"this `{at.spelling(opened)}` is not closed", fix, opened)
    return None


def _clauses(at: ParseFailure) -> RuleError | None:
    here = at.spelling()
    if here in ("RULE", "", ";") and "REQUIRE" in at.expected:
        fix = "add `REQUIRE` and what must hold; `REQUIRE false` reports every match"
        return at.error("this rule has no `REQUIRE`", fix)
    if here not in _CLAUSES or at.expected.isdisjoint(("MATCH", "REQUIRE", ";")):
        return None
    if any(at.spelling(offset) == here and at.spelling(offset - 1) != "." for offset in at.rule_offsets):
        return at.error(f"a rule has only one `{here}`", _CLAUSES[here])
    return at.error(f"`{here}` is out of place", f"the order is {', '.join(map(quoted, _CLAUSES))}")


# The first that knows the error explains it, so the specific ones come first.
_RECOGNISERS: tuple[Callable[[ParseFailure], RuleError | None], ...] = (
    _foreign_comment,
    _open_quote,
    pattern_errors.repetition,
    _broken_name,
    _heading,
    _semicolon,
    _foreign_function,
    aggregate_errors.subquery,
    aggregate_errors.unknown_aggregate,
    aggregate_errors.over,
    pattern_errors.pattern_as_condition,
    pattern_errors.pattern,
    _tolerance,
    _time,
    _comparison,
    _case,
    _value,
    _let,
    _foreign_word,
    _foreign_sign,
    _misspelt_keyword,
    _misspelt_prefix,
    _open_bracket,
    _clauses,
)
