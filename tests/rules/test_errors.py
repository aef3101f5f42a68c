from random import Random

import pytest

from monitor.language.errors import RuleError
from monitor.language.limits import (
    MOST_DEPTH,
    MOST_DIGITS,
    MOST_EDGES,
    MOST_EXPANDED,
    MOST_NESTED,
    MOST_NODES,
)
from monitor.language.tokens import tokenize
from monitor.rules import parse_rules
from tests.conformance.cases import CASES
from tests.rules.marking import marked, marked_line, unmarked
from tests.rules.refusals import REFUSALS

# Each with some words of its cause or fix.
RULES = [
    ("⟦MATCH⟧ (a) RETURN a;", "`RULE some_name`"),
    ("⟦SELECT⟧ * FROM users;", "a rule reads"),
    ("⟦CREATE⟧ CONSTRAINT c FOR (u:User) REQUIRE u.email IS UNIQUE;", "a rule reads"),
    ("⟦RULE⟧ MATCH (a) REQUIRE true;", "has no name"),
    ("RULE ⟦no-loops⟧ MATCH (a) REQUIRE true;", "backticks: `no-loops`"),
    ("RULE ⟦2fa⟧ MATCH (a) REQUIRE true;", "backticks: `2fa`"),
    ('RULE ⟦"my rule"⟧ MATCH (a) REQUIRE true;', "backticks"),
    ("RULE ⟦``⟧ MATCH (a) REQUIRE true;", "cannot be empty"),
    ("RULE r⟦:⟧ MATCH (a) REQUIRE true;", "remove it"),
    ("RULE r ⟦(⟧a) REQUIRE true;", "put `MATCH`"),
    ("RULE r {severity: ⟦critical⟧} MATCH (a) REQUIRE true;", "in quotes"),
    ("RULE r {k: 1, ⟦k⟧: 2} MATCH (a) REQUIRE true;", "twice"),
    ('RULE r {k: 1} ⟦"why"⟧ MATCH (a) REQUIRE true;', "behind its name"),
    (
        "RULE r MATCH (a) REQUIRE true;\nRULE ⟦r⟧ MATCH (a) REQUIRE true;",
        "already a rule `r`, at <rules>:1:6",
    ),
    ("⟦--⟧ note\nRULE r MATCH (a) REQUIRE true;", "`//`"),
    ("⟦#⟧ note\nRULE r MATCH (a) REQUIRE true;", "`//`"),
    ("⟦/*⟧ note */ RULE r MATCH (a) REQUIRE true;", "`//`"),
    ("RULE r MATCH (a) ⟦--⟧ it's a note\nREQUIRE true;", "`//`"),
    ("RULE r MATCH (a) WHERE a.x = 1 ⟦--⟧ a long note\nREQUIRE true;", "`//`"),
    ("RULE r MATCH (a) WHERE a.x = 1 -- ⟦note⟧\nREQUIRE true;", "`//`"),
    ('RULE r ⟦"why MATCH (a)⟧\nREQUIRE a.x = "b";', "not closed"),
    ("RULE r MATCH (a) REQUIRE true⟦⟧\nRULE s MATCH (a) REQUIRE true;", "add `;`"),
    ("RULE r MATCH (a) REQUIRE a.x⟦⟧\n\n", "add `;`"),
    ("RULE r MATCH (a)⟦;⟧ REQUIRE a.x;", "too early"),
    ("RULE r MATCH (a) REQUIRE a.x⟦;⟧ FOR 5m;", "too early"),
    ("RULE r MATCH (a) REQUIRE a.x;⟦;⟧", "ends no rule"),
    ("RULE r MATCH (a) WHERE a.x = 1⟦;⟧", "no `REQUIRE`"),
    ("RULE ⟦r⟧ ACROSS 0 TO 1h REQUIRE true;", "add a `MATCH`"),
    ("RULE ⟦r⟧ REQUIRE SAME COUNT { () };", "add a `MATCH`"),
    ("RULE r MATCH (a) LET ⟦a⟧ = 1 REQUIRE true;", "already in use"),
    ("RULE r MATCH (a) LET x = 1, ⟦x⟧ = 2 REQUIRE true;", "already in use"),
    ("RULE r MATCH (a) LET x = ⟦y⟧, y = 2 REQUIRE true;", "not a variable here"),
    ("RULE r MATCH (a) LET x = ⟦x⟧ + 1 REQUIRE true;", "not a variable here"),
    ("RULE r MATCH (a) LET x = 1 REQUIRE EXISTS { (a)-->(⟦x⟧) };", "already in use"),
    ("RULE r MATCH (a) LET x = LATER(a.x) REQUIRE SAME (⟦x⟧ + 1);", "cannot stand inside"),
    ("RULE r MATCH (a) LET x ⟦1⟧ REQUIRE true;", "`LET total ="),
    ("RULE r MATCH (a) LET x = 1 ⟦LET⟧ y = 2 REQUIRE true;", "commas"),
    ("RULE r MATCH (a) WHERE a.x ⟦LET⟧ y = 2 REQUIRE true;", "the order is"),
    ("RULE r MATCH (a) ⟦WITH⟧ a.x AS y REQUIRE true;", "`LET total ="),
    ("RULE r MATCH (a) ⟦RETURN⟧ a;", "`REQUIRE false`"),
    ("RULE r MATCH (a) ⟦MATCH⟧ (b) REQUIRE true;", "commas"),
    ("RULE r MATCH (a) ⟦OPTIONAL⟧ MATCH (b) REQUIRE true;", "`EXISTS"),
    ("RULE r MATCH (a) WHERE SAME a ⟦ACROSS⟧ 0 TO 1d REQUIRE true;", "the order is"),
    ("RULE r MATCH (a) ⟦REQIURE⟧ a.x;", "did you mean `REQUIRE`"),
    ("RULE r MATCH (a) ⟦ASSERT⟧ a.x;", "write `REQUIRE`"),
    ("RULE r MATCH (a) WHERE a.x AND ⟦REQUIRE⟧ a.x;", "what follows `AND`"),
    ("RULE r MATCH (a) ACROSS 1d ⟦REQUIRE⟧ a.x;", "`ACROSS 0 TO 1d`"),
    ("RULE r MATCH (a) ACROSS ⟦4 hours⟧ TO 6 hours REQUIRE a.x;", "write `4h`"),
    ("RULE r MATCH (a) ACROSS ⟦-⟧1d TO 0 REQUIRE a.x;", "negative"),
    ("RULE r MATCH (a) ⟦ACROSS 6h TO 4h⟧ REQUIRE a.x;", "`ACROSS 4h TO 6h`"),
    ('RULE r MATCH (a) REQUIRE a.x FOR ⟦"5m"⟧;', "takes a duration"),
    ("RULE r MATCH (a) REQUIRE a.x FOR ⟦1h30m⟧;", "`90m`"),
    ("RULE r MATCH (a) REQUIRE a.x FOR ⟦1y⟧;", "`365d`"),
    ("RULE r MATCH (a) REQUIRE a.x FOR ⟦0.5⟧;", "add a unit"),
    ("RULE r MATCH (a) REQUIRE a.x FOR ⟦1e999999999d⟧;", "too long"),
]
PATTERNS = [
    ("⟦a⟧:Person", "a node reads"),
    ("⟦p =⟧ (a)-->(b)", "cannot have a name"),
    ("(a)-⟦>⟧(b)", "an edge reads"),
    ("(a)-⟦(⟧:R)->(b)", "an edge reads"),
    ("(a)⟦<-[:R]->⟧(b)", "both ways"),
    ("(a)⟦—⟧>(b)", "em dash"),
    ("(a)-[:R|⟦:⟧S]->(b)", "`:A|B`"),
    ("(a)-[e]->(b)⟦-[e]->⟧(c)", "stands in one place"),
    ("(a)⟦-[a]->⟧(b)", "a node elsewhere"),
    ("(a:A⟦&⟧B)", "`(n:A:B)`"),
    ("(a:⟦!⟧A)", "NOT n:Label"),
    ("(a ⟦Person⟧)", "`:` before a label"),
    ("(a:⟦Big-City⟧)", "backticks"),
    ("(a ⟦WHERE⟧ a.x = 1)", "behind the pattern"),
    ("(a {x ⟦=⟧ 1})", "`{key: value}`"),
    ("(a {x: 1⟦,⟧})", "nothing follows"),
    ("⟦(⟧a:A-[:R]->(b)", "add `)` after `A`"),
    ("(a) ⟦(⟧b)", "comma"),
    ("(a) ⟦AND⟧ (b)", "comma"),
]
CONDITIONS = [
    ("a.x ⟦==⟧ 1", "write `=`"),
    ("a.x ⟦&&⟧ a.y", "write `AND`"),
    ("⟦!⟧a.x", "write `NOT`"),
    ("a.x = ⟦“⟧b”", "straight quotes"),
    ('a.x = ⟦"⟧b', "not closed"),
    ("a.x = 'it'⟦'s'⟧", "`\\'`"),
    ("a.x IN ⟦(1,⟧ 2)", "square brackets"),
    ("a.x ⟦NOT NULL⟧", "`IS NOT NULL`"),
    ("a.x IS ⟦UNIQUE⟧", "`WHERE SAME u.email REQUIRE SAME u`"),
    ("0 < a.x ⟦<⟧ 9", "do not chain"),
    ("a.x ⟦BETWEEN⟧ 1 AND 2", "`low <= x AND x <= high`"),
    ("a.x NOT ⟦LIKE⟧ 'a%'", "`=~`"),
    ("a.t > ⟦INTERVAL⟧ '1' DAY", "`7d`"),
    ("a.x = ⟦$⟧limit", "no parameters"),
    ("a.x > ⟦1,000⟧", "no comma"),
    ("(a)⟦-[⟧:R]->(b)", "`EXISTS {"),
    ("NOT (a)⟦--⟧>(b)", "`EXISTS {"),
    ("(⟦a⟧)--(b)", "`EXISTS {"),
    ("⟦exists(⟧a.x)", "IS NOT NULL"),
    ("⟦count(⟧*) > 1", "`COUNT {"),
    ("EXISTS { ⟦MATCH⟧ (a)-->(c) }", "leave it out"),
    ("EXISTS ⟦{⟧ (a)-->(c)", "add `}`"),
    ("⟦EXIST⟧ { (a)-->(c) }", "did you mean `EXISTS`"),
    ("EXISTS { (a)-->(c) } AND ⟦c.x⟧ = 1", "own variables end"),
    ("EXISTS { (a)-->(c) WHERE ⟦SAME c⟧ }", "wrap the whole subpattern"),
    ("SAME ⟦LATER(a.x)⟧", "keep one of the two"),
    ("⟦SAEM⟧ a.x", "did you mean `SAME`"),
    ("SAME a.x⟦,⟧ a.y", "`SAME a.x AND SAME a.y`"),
    ("SAME a.x ⟦=⟧ 1", "comparison already"),
    ("⟦LATER⟧ a.x > 1", "parentheses"),
    ("⟦EARLEIR(a.x)⟧ > 1", "did you mean `EARLIER`"),
    ("a.x⟦.lower⟧() = 1", "no methods"),
    ("a.x⟦::⟧int = 1", "`toInteger`"),
    ("⟦CAST⟧(a.x AS int) = 1", "`toInteger`"),
    ("a.x = ⟦NOT⟧ a.y", "`(NOT ...)`"),
    ("a.x = 1⟦)⟧", "closes nothing"),
    ("a.x = 1 ⟦a⟧.y = 2", "`AND` or `OR`"),
    ("a.x = 1 ⟦ADN⟧ a.y = 2", "did you mean `AND`"),
    ("a.x = ⟦open⟧", '`"open"`'),
    ("⟦age⟧ > 1", "`a.age`"),
    ("⟦A.x⟧ = 1", "did you mean `a`"),
    ("a.x <> ⟦None⟧", "`IS NULL`"),
    ("a.first-⟦name⟧ = 1", "backticks"),
    ("⟦a⟧ < b", "`id(a)`"),
    ("⟦lowr(a.x)⟧ = 'a'", "did you mean `lower`"),
    ("⟦jaccard(a.x)⟧ > 0", "takes 2 operands"),
    ("a.x =~ ⟦'(?=a)'⟧", "RE2"),
    ("a.x < ⟦1e999⟧", "too large"),
    ("⟦lcase(a.x)⟧ = 'a'", "write `lower(s)`"),
    ("⟦nvl(a.x, 0)⟧ = 1", "write `coalesce(x, ...)`"),
    ("⟦concat(a.x, a.y)⟧ = 'a'", "`||`"),
    ("⟦coalesce()⟧", "takes 1 or more operands"),
    ("⟦round(a.x, 1, 2)⟧ = 1", "takes 1 to 2 operands, not 3"),
    ("⟦substring(a.x)⟧ = ''", "write `substring(s, from[, length])`"),
    ("⟦date()⟧ = ''", "`now()`"),
    ("year(a.t, ⟦'Europe/Viena'⟧) = 1", '`"Europe/Vienna"`'),
    ("hour(a.t, ⟦'../etc/passwd'⟧) = 1", "no time zone"),
    ("datetime(a.t, ⟦'dd/MM/yyyy'⟧) = 1", "`strptime`"),
    ("datetime(a.t, ⟦'%Q'⟧) = 1", "`strptime`"),
    ("datetime(a.t, ⟦'%d %d'⟧) = 1", "`strptime`"),
    ("a.x STARTS ⟦'a'⟧", "write `STARTS WITH`"),
    ("a.x ⟦NOT CONTAINS⟧ 'a'", "put `NOT` first"),
    ("a.x CONTAINS 'a' ⟦=⟧ true", "do not chain"),
    ("a.x > 5⟦%⟧", "`0.05`"),
    ("CASE WHEN a.x THEN 1 ⟦a⟧.y", "with `END`"),
    ("CASE WHEN a.x THEN 1⟦,⟧ WHEN a.y THEN 2 END", "with `END`"),
    ("CASE WHEN a.x ⟦1⟧ END", "`CASE WHEN"),
    ("CASE WHEN a.x ⟦THNE⟧ 1 END", "did you mean `THEN`"),
    ("CASE a.x ⟦THEN⟧ 1 END", "`CASE WHEN"),
    ("(CASE WHEN a.x THEN ⟦a⟧ END) = b", "a value must stand here"),
    ("any(⟦a⟧ IN a.l WHERE true)", "already in use"),
    ("any(v IN a.l WHERE all(⟦v⟧ IN a.l WHERE v))", "already in use"),
    ("any(v IN a.l WHERE v) AND ⟦v⟧", "not a variable here"),
    ("any(v IN ⟦v⟧ WHERE true)", "not a variable here"),
    ("any(⟦a.x⟧ WHERE true)", "a name and `IN`"),
    ("⟦any(v IN a.l)⟧", "WHERE v > 0"),
    ("⟦some(v IN a.l WHERE v)⟧", "takes no `WHERE`"),
    ("any(v IN a.l WHERE ⟦v:A⟧)", "only a node or an edge"),
    ("any(v IN a.l WHERE EXISTS { (⟦v⟧) })", "already in use"),
    ("size([v IN a.l WHERE ⟦a:A | v⟧]) = 1", "`(n:A) | v`"),
    ("⟦c:A⟧", "not a variable here"),
    ("a:⟦!⟧A", "NOT n:Label"),
    ("a.l[1⟦..⟧2] = 1", "cannot be sliced"),
    ("⟦a⟧[a.key] = 1", "read a property"),
    ("(a)⟦-[⟧e:R]->(b)", "`EXISTS {"),
    ("(⟦a⟧)-[b:R]-(b)", "`EXISTS {"),
]


def chained(step, count):
    """More names for `LET`, each made from the one before."""
    return "".join(f", v{number + 1} = {step.format(number)}" for number in range(1, count))


def error_of(text, file="<rules>"):
    with pytest.raises(RuleError) as raised:
        parse_rules(text, file)
    return raised.value


@pytest.mark.parametrize(
    ("text", "words"),
    RULES
    + [(f"RULE r {body};", words) for body, words in REFUSALS]
    + [(f"RULE r MATCH {paths} REQUIRE true;", words) for paths, words in PATTERNS]
    + [(f"RULE r MATCH (a), (b) REQUIRE {condition};", words) for condition, words in CONDITIONS],
)
def test_a_mistake_is_pointed_at_and_has_a_fix(text, words):
    error = error_of(unmarked(text))
    assert marked(error.place) == marked_line(text)
    assert error.fix
    assert words in f"{error.cause}\n{error.fix}"


def test_a_message_has_file_line_column_caret_and_fix():
    assert str(error_of("RULE adult\r\n  MATCH (p)\r\n  REQUIRE p.age => 18;", "my.rules")).split("\n") == [
        "my.rules:3:17: expected an operator, `;`, `FOR` or `TOLERATE`, but found `=>`",
        "  3 |   REQUIRE p.age => 18;",
        "    |                 ^^",
        "  fix: write `>=`",
    ]


def test_the_caret_allows_for_tabs_and_wide_characters():
    _, line, caret, _ = str(error_of("RULE 東京\tMATCH (p) REQUIRE q.x;")).split("\n")
    assert caret.index("^") == line.index("q.x") + 2


def test_a_message_stays_short_and_holds_no_control_character():
    message = str(error_of(f"RULE r MATCH (a) REQUIRE a.x = '{'y' * 5000}' \x1b[2J;"))
    assert len(message) < 600
    assert "\x1b" not in message
    assert "\\x1b" in message


@pytest.mark.parametrize(
    ("make", "limit"),
    [
        (lambda size: f"MATCH {', '.join(['()'] * size)} REQUIRE true", MOST_NODES),
        (lambda size: f"MATCH (a){'-->(a)' * size} REQUIRE true", MOST_EDGES),
        (lambda size: f"MATCH (a) REQUIRE {'NOT ' * (size - 1)}a.x", MOST_DEPTH),
        (lambda size: f"MATCH (a) REQUIRE a.x = {'9' * size}", MOST_DIGITS),
        (lambda size: f"REQUIRE {'EXISTS { () WHERE ' * size}true{' }' * size}", MOST_NESTED),
        (lambda size: f"MATCH (a) REQUIRE a{'.x' * size}", MOST_DEPTH),
        (lambda size: f"MATCH (a) LET v1 = a.x{chained('-v{}', size)} REQUIRE true", MOST_DEPTH),
    ],
)
def test_a_limit_is_exact_and_far_past_it_nothing_crashes(make, limit):
    assert parse_rules(f"RULE r {make(limit)};")
    for size in (limit + 1, 5000):
        assert "limit" in error_of(f"RULE r {make(size)};").cause


def test_names_that_double_in_size_are_refused_before_they_take_long():
    text = f"RULE r MATCH (a) LET v1 = a.x{chained('v{0} + v{0}', 60)} REQUIRE true;"
    assert f"{MOST_EXPANDED:,} parts" in error_of(text).cause


def test_any_damage_to_a_rule_gives_a_place_and_a_fix():
    rng = Random(1)
    texts = [[token.text for token in tokenize(case.values[0]["rules"])] for case in CASES]
    spares = sorted({token for text in texts for token in text} | set("\"'`#$%&!?\\\0é\n"))
    errors = []
    for _ in range(1500):
        tokens = list(rng.choice(texts))
        at = rng.randrange(len(tokens))
        tokens[at : at + rng.choice([0, 1, 1, 2, 999])] = rng.choices(spares, k=rng.randrange(3))
        try:
            parse_rules(rng.choice([" ", " ", ""]).join(tokens))
        except RuleError as error:
            errors.append(error)
    assert len(errors) > 1000
    assert [str(error) for error in errors if not (error.place and error.fix and "^" in str(error))] == []
