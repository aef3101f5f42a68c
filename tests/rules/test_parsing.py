import pytest

from monitor.language.errors import RuleError
from monitor.language.model import Constant, EdgePattern, Mode, NodePattern, Pattern, Property, Rule, Window
from monitor.language.printer import rule_text
from monitor.language.tokens import KEYWORDS
from monitor.rules import parse_rules

LATER_WORDS = [
    *("sum", "min", "max", "avg", "stddev", "return", "distinct", "over", "tolerate"),
    *("now", "previous", "updated"),
]


def rule(text):
    [parsed] = parse_rules(f"RULE r {text};")
    return parsed


def condition(text):
    return rule(f"MATCH (a) REQUIRE {text}").require


def test_every_clause():
    assert rule(
        """ "Why" {severity: 'critical', tier: 1} // A comment.
        match induced (a:A:B|C {k: 1})<-[e:R|S]-(b), (b:D)
        across 4h to forever where a.ok require b.ok for 1.5s"""
    ) == Rule(
        name="r",
        description="Why",
        annotations=(("severity", "critical"), ("tier", "1")),
        mode=Mode.INDUCED,
        pattern=Pattern(
            (NodePattern("a", (("A",), ("B", "C")), (("k", Constant(1)),)), NodePattern("b", (("D",),))),
            (EdgePattern("e", "b", "a", labels=("R", "S")),),
        ),
        variables=("a", "e", "b"),
        across=Window(14_400_000, None),
        where=Property("a", "ok"),
        require=Property("b", "ok"),
        grace=1500,
    )


@pytest.mark.parametrize(
    ("text", "grouped"),
    [
        ("a.p OR a.q AND NOT a.x = 1", "a.p OR (a.q AND (NOT (a.x = 1)))"),
        ("a.x - 1 - 2 * -a.y / 3 > 0", "((a.x - 1) - ((2 * (-a.y)) / 3)) > 0"),
        ("NOT SAME a.x + 1", "NOT (SAME (a.x + 1))"),
        ("a.x + 1 IS NOT NULL", "(a.x + 1) IS NOT NULL"),
        ("a.x<-1", "a.x < (-1)"),
        ("LOWER(a.x) != 'b'", 'lower(a.x) <> "b"'),
    ],
)
def test_precedence_and_spellings(text, grouped):
    assert condition(text) == condition(grouped)


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("9007199254740993", 2**53 + 1),
        ("1.0", 1.0),
        ("-2e3", -2000.0),
        ("1.1s", 1100),
        ("2w", 1_209_600_000),
        ("True", True),
        ("NULL", None),
        (r"'\d+ \\ \' \" \n\t // x'", "\\d+ \\ ' \" \n\t // x"),
    ],
)
def test_constants(text, value):
    assert condition(text) == Constant(value)


@pytest.mark.parametrize("name", [*sorted(KEYWORDS), "größe", "नाम"])
def test_any_word_can_be_a_name(name):
    [parsed] = parse_rules(f"RULE {name} MATCH ({name}:{name} {{{name}: 1}}) REQUIRE {name}.{name};")
    assert parsed.name == name
    assert parsed.pattern.nodes == (NodePattern(name, ((name,),), ((name, Constant(1)),)),)
    assert parsed.require == Property(name, name)


def test_backticks_quote_a_name():
    assert condition("a.`first ``name```") == Property("a", "first `name`")


def test_a_pair_rule_without_across_has_the_window_zero():
    assert rule("MATCH (a) WHERE SAME a.x REQUIRE SAME a").window == Window(0, 0)
    assert rule("MATCH (a) REQUIRE a.x").window is None


def test_a_users_function_must_be_declared():
    text = "RULE r MATCH (a) REQUIRE Sounds(a.x, 'b');"
    assert parse_rules(text, functions={"sounds": 2})[0].require.function == "sounds"
    with pytest.raises(RuleError, match="no function `sounds`"):
        parse_rules(text)
    with pytest.raises(RuleError, match="already a function `lower`"):
        parse_rules(text, functions={"LOWER": 1})


@pytest.mark.parametrize(
    "word", ["case", "When", "then", "END", "let", "contains", "starts", "with", "any", "left", *LATER_WORDS]
)
@pytest.mark.parametrize(
    "body",
    [
        "MATCH (@), (b)\n  WHERE @ <> b\n  REQUIRE b = @\n  FOR 1s",
        "MATCH (@)\n  WHERE SAME @\n  REQUIRE SAME @.x - 1",
        "MATCH (a:@)-[:@|R {@: 1}]->(b)\n  WHERE a.@\n  REQUIRE a.@ IN [b.@]",
        "MATCH (a)\n  REQUIRE EXISTS { (a)-->(@) WHERE a = @ }",
    ],
)
def test_the_words_of_expressions_stay_free_for_names(word, body):
    text = f"RULE @\n  {body};".replace("@", word)
    assert [*map(rule_text, parse_rules(text))] == [text]


@pytest.mark.parametrize(
    "name", ["case", "when", "end", "let", "contains", "starts", "with", "any", "round", *LATER_WORDS]
)
def test_the_words_of_expressions_stay_free_for_users_functions(name):
    text = f"RULE r\n  MATCH (a)\n  WHERE {name}(a.x IN [1])\n  REQUIRE {name}(-a.x) + 0.1 = 0.3;"
    [parsed] = parse_rules(text, functions={name: 1})
    call, total = parsed.where, parsed.require.operands[0]
    assert (rule_text(parsed), call.function, call.is_custom, total.operator) == (text, name, True, "+")


def test_users_functions_named_case_and_when_make_no_case_expression():
    text = "RULE r\n  MATCH (case), (when)\n  REQUIRE case(when.x) = when(case.x) AND [case = when] = [true];"
    assert [*map(rule_text, parse_rules(text, functions={"case": 1, "when": 1}))] == [text]
