import json

import pytest

from monitor.rules import parse_rules

GFD = """0.kind=big box 1.floors=2
0.city=1.city
graph G {
0[label=shop];
1[label=mall];
0--1 [label=in];
}
"""
TGFD = """tgfd#Dose
vertex#v1#Patient#uri#ward$7
vertex#v2#Drug#name#mg#form$pill$syrup
edge#v1#v2#takes
diameter#1
literal#x#patient$uri$patient$uri
literal#x#Drug$name$Drug$name
literal#y#Drug$mg$Drug$mg
delta#1#30#1
"""
SHOP, MAKER = {"label": "Shop", "variable": "s"}, {"label": "Maker", "variable": "m"}
SELLS = {"label": "sells", "variable": "e", "fromVariable": "s", "toVariable": "m"}
OWNS = {"label": "owns", "variable": "o", "fromVariable": "p", "toVariable": "s"}


def constraint(distance, other="m", attribute="name", threshold=2.0, operator="<="):
    left = {"distance": distance, "var1": "s", "attr1": "name"}
    return left | {"var2": other, "attr2": attribute, "threshold": threshold, "operator": operator}


def ggd(source=(), target=(), more_edges=(OWNS,)):
    return json.dumps(
        {
            "sourceGP": [{"name": "g", "vertices": [SHOP, MAKER], "edges": [SELLS]}],
            "sourceCons": source,
            "targetGP": [{"name": "g", "vertices": [SHOP, MAKER], "edges": [SELLS, *more_edges]}],
            "targetCons": target,
        }
    )


SOURCE = "RULE r MATCH REPEATABLE (s:Shop)-[e:sells]->(m:Maker)"
TRANSLATIONS = {
    GFD: """RULE r MATCH INDUCED (n0:shop)-[:in]-(n1:mall)
        WHERE n0.kind = "big box" AND n1.floors = 2 REQUIRE n0.city = n1.city;""",
    "\n0.w=0.5\ngraph { 0[label=a] }": "RULE r MATCH INDUCED (n0:a) REQUIRE n0.w = 0.5;",
    "0.w=x\ngraph { 0[label=a] }": 'RULE r MATCH INDUCED (n0:a) REQUIRE n0.w = "x";',
    TGFD: """RULE Dose MATCH (v1:Patient)-[:takes]->(v2:Drug) ACROSS 1d TO 30d
        WHERE v1.ward IN ["7", 7] AND v2.mg IS NOT NULL AND v2.form IN ["pill", "syrup"]
          AND SAME v1 AND SAME v2.name
        REQUIRE SAME v2.mg;""",
    "tgfd#t\nvertex#a#A\nvertex#b#B\nliteral#x#A$uri$k\nliteral#y#A$p$B$q\ndelta#0#0#1": """
        RULE t MATCH (a:A), (b:B) ACROSS 0 TO 0 WHERE id(a) = "k" REQUIRE a.p = LATER(b.q);""",
    ggd([constraint("edit")], [constraint("different", "p")]): f"""{SOURCE}
        WHERE edit_distance(s.name, m.name) <= 2 REQUIRE EXISTS {{ (s)<-[o:owns]-(p) WHERE s <> p }};""",
    ggd(
        [constraint("jaccard", threshold=0.7)], [constraint("diff", "", "5", operator="!=")], ()
    ): f"""{SOURCE}
        WHERE jaccard(s.name, m.name) >= 0.7 REQUIRE 5 - s.name <> 2;""",
}


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
@pytest.mark.parametrize("foreign", TRANSLATIONS, ids=range(len(TRANSLATIONS)))
def test_a_rule_keeps_its_meaning(write, cli, foreign, encoding):
    done = cli("rules", "import", write("r.txt", foreign.replace("\n", "\r\n").encode(encoding)))
    assert done.status == 0
    assert parse_rules(done.out) == parse_rules(TRANSLATIONS[foreign])


@pytest.mark.parametrize(
    ("foreign", "note", "is_kept"),
    [
        (GFD.replace("0.city", "5.city"), "`5.city` names no node", False),
        (GFD.replace("label=shop", "label=shop size=3"), "attribute `size` is dropped", True),
        (TGFD.replace("#30#1", "#30#7"), "granularity of 7 days is dropped", True),
        (TGFD.replace("y#Drug$mg$Drug", "y#Pill$mg$Pill"), "the type `Pill`, which no vertex has", False),
        (TGFD + "literall#y#Drug$a$b", "line 10 is passed over", True),
        (ggd([constraint("cosine")]), "the distance `cosine` has no counterpart", False),
        (ggd([constraint("edit", "nobody")]), "nobody", False),
        (ggd([constraint("jaccard")]), "whatever the operator", True),
    ],
)
def test_what_is_not_carried_over_is_named(write, cli, foreign, note, is_kept):
    done = cli("rules", "import", write("r", foreign))
    assert (done.status, len(parse_rules(done.out))) == (0, is_kept)
    assert note in done.err
    assert note in done.out


@pytest.mark.parametrize(
    ("foreign", "message"),
    [
        ("RULE r MATCH (a) REQUIRE a.x;", "r: expected a GFD of Desbordante"),
        (GFD.replace("0.city=1.city", "0.city"), "r:2: `0.city` is not like"),
        (GFD.replace("0--1", "0->1"), "r:6: not valid DOT"),
        (TGFD.replace("#takes", ""), "r:4: expected `edge#FROM#TO#LABEL`"),
        ('{\n"sourceGP": [,]}', "r:2: not valid JSON"),
        ('{"sourceGP": []}', "missing required field `targetGP`"),
    ],
)
def test_a_broken_file_is_an_error_and_nothing_is_printed(write, cli, foreign, message):
    done = cli("rules", "import", write("good", GFD), write("r", foreign))
    assert (done.status, done.out) == (2, "")
    assert message in done.err


def test_rules_get_names_of_their_own(write, cli):
    done = cli("rules", "import", write("a/1 x.dot", GFD), write("b/1 x.dot", GFD), write("c", TGFD * 2))
    assert [rule.name for rule in parse_rules(done.out)] == ["rule_1_x", "rule_1_x_2", "Dose", "Dose_2"]
