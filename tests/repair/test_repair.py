from random import Random

import pytest

from monitor.engine.violation import ROUNDING_NOTE
from monitor.repair import placeholders
from tests.agreement.cases import generate
from tests.agreement.families import FAMILIES, RICH_FAMILIES
from tests.repair.repairing import edge, node, proposed, repaired

SAME_CITY = "RULE city MATCH (p:P) WHERE SAME p.zip REQUIRE SAME p.city;"
AT_HOME = "RULE home MATCH (p:P)-[:IN]->(t:T) REQUIRE p.land = t.land;"
PAID = (
    "RULE paid MATCH (o:O) REQUIRE EXISTS { (p:Pay)-[:PAYS]->(o) WHERE p.sum >= o.total AND p.to = o.shop };"
)


def changes(result):
    return [(fix.event.op.name, fix.event.id, fix.event.props) for fix in result.fixes]


def reasons(result):
    return {unfixed.reason for unfixed in result.remaining}


def people(*cities):
    return [node(f"p{number}", "P", zip=1, city=city) for number, city in enumerate(cities)]


def town(land, *lands):
    dwellers = [(node(f"p{n}", "P", land=own), edge(f"p{n}", "IN", "t")) for n, own in enumerate(lands)]
    return [node("t", "T", land=land), *(event for pair in dwellers for event in pair)]


@pytest.mark.parametrize(
    ("demand", "props"),
    [
        ("n.x = 'a'", {"x": "a"}),
        ("[1, null] = n.x", {"x": [1, None]}),
        ("n.x = n.y * 2", {"x": 6}),
        ("n.x", {"x": True}),
        ("NOT n.x", {"x": False}),
        ("n.x IS NULL OR n.x = 2", {"x": 2}),
    ],
)
def test_a_demanded_value_is_set(demand, props):
    result = repaired(f"RULE r MATCH (n:N) REQUIRE {demand};", [node("n", "N", ts=5, x=1, y=3)])
    assert (changes(result), result.remaining) == ([("PATCH_NODE", "n", props)], [])
    assert (result.fixes[0].event.ts, result.fixes[0].rule, result.fixes[0].placeholders) == (6, "r", ())


@pytest.mark.parametrize("demand", ["n.x > 5", "n.x = 2 OR n.x = 3", "n.z IS NOT NULL", "n.x IN [2, 3]"])
def test_no_value_is_made_up_for_a_users_element(demand):
    result = repaired(f"RULE r MATCH (n:N) REQUIRE {demand};", [node("n", "N", x=1)])
    assert (result.fixes, reasons(result)) == ([], {f"{demand} does not say what the right value is"})


def test_a_group_follows_its_majority():
    result = repaired(SAME_CITY, people("Gratz", "Graz", None, "Graz"))
    assert changes(result) == [("PATCH_NODE", "p0", {"city": "Graz"}), ("PATCH_NODE", "p2", {"city": "Graz"})]
    assert "2 of 3" in result.fixes[0].reason


def test_values_that_all_fit_another_key_are_not_overwritten():
    rules = SAME_CITY + "RULE land MATCH (p:P) WHERE SAME p.zip REQUIRE SAME p.land;"
    log = [node(name, "P", zip=1, city="Graz", land="AT") for name in "ab"]
    log += [node("odd", "P", zip=1, city="Lyon", land="FR")]
    assert len(repaired(rules, log).fixes) == 2
    result = repaired(rules, [*log, node("c", "P", zip=2, city="Lyon", land="FR")])
    assert not result.fixes
    assert "`odd` has the city and land of `c`, so its zip may be what is wrong" in reasons(result)


def test_a_tie_is_listed_and_true_is_no_vote_for_1():
    result = repaired(SAME_CITY, people(1, True))
    assert (result.fixes, reasons(result)) == ([], {"no value has a majority"})


def test_an_equality_is_decided_by_all_that_it_ties_together():
    assert changes(repaired(AT_HOME, town("AT", "AT", "XX"))) == [("PATCH_NODE", "p1", {"land": "AT"})]
    assert changes(repaired(AT_HOME, town("XX", "AT", "AT"))) == [("PATCH_NODE", "t", {"land": "AT"})]
    assert reasons(repaired(AT_HOME, town("XX", "AT"))) == {"no value has a majority"}


def test_a_mend_is_carried_on_to_what_it_breaks():
    result = repaired(f"{AT_HOME} RULE at MATCH (t:T) REQUIRE t.land = 'AT';", town("XX", "XX"))
    assert [(id_, props["land"]) for _, id_, props in changes(result)] == [("t", "AT"), ("p0", "AT")]


def test_a_mend_that_would_break_another_rule_is_withdrawn():
    rules = "RULE one MATCH (n:N) REQUIRE n.x = 1; RULE big MATCH (n:N) WHERE n.big REQUIRE n.x > 5;"
    result = repaired(rules, [node("a", "N", x=9, big=True), node("b", "N", x=9)])
    assert changes(result) == [("PATCH_NODE", "b", {"x": 1})]
    assert "would break big" in result.remaining[0].reason


def test_the_present_gives_way_to_the_past_only_where_that_helps():
    log = [node("p", "P", v=1), node("p", "P", ts=50, v=2)]
    rule = "RULE r MATCH (p:P) ACROSS {} TO 60 WHERE SAME p REQUIRE SAME p.v;"
    assert changes(repaired(rule.format(40), log)) == [("PATCH_NODE", "p", {"v": 1})]
    hopeless = repaired(rule.format(0), log)
    assert not hopeless.fixes
    assert "the past cannot be changed" in hopeless.remaining[0].reason


def test_what_is_missing_is_generated_with_its_invented_values_marked():
    result = repaired(PAID, [node("o", "O", total=30, shop="s"), node("stranger", "Pay", sum=99, to="t")])
    payment, link = result.fixes
    assert payment.event.props["sum"] >= 30
    assert (payment.event.props["to"], payment.placeholders) == ("s", ("id", "props.sum"))
    assert (link.event.source, link.event.target, link.placeholders) == (payment.event.id, "o", ())
    assert not result.remaining


def test_without_z3_only_ranges_go_unmended(monkeypatch):
    monkeypatch.setattr(placeholders, "has_solver", lambda: False)
    log = [node("o", "O", total=30, shop="s")]
    assert "z3" in repaired(PAID, log).remaining[0].reason
    assert not repaired(PAID.replace(">=", "="), log).remaining


def test_a_node_with_the_named_value_is_reused_and_made_only_once():
    rule = "RULE r MATCH (o:O) REQUIRE EXISTS { (o)-[:IN]->(:Land {code: o.land}) };"
    log = [
        node("at", "Land", code="AT"),
        *(node(f"o{n}", "O", land=land) for n, land in enumerate(["AT", "FR", "FR"])),
    ]
    made = "placeholder:1:1"
    assert [id_ for _, id_, _ in changes(repaired(rule, log))] == [
        "o0-[IN]->at",
        made,
        f"o1-[IN]->{made}",
        f"o2-[IN]->{made}",
    ]
    assert "2 nodes fit" in repaired(rule, [*log, node("at2", "Land", code="AT")]).remaining[0].reason


def test_the_part_of_a_path_that_exists_is_reused_and_a_dormant_edge_is_left_alone():
    rule = "RULE r MATCH (o:O) REQUIRE EXISTS { (o)-[:TO]->(:City)-[:IN]->(:Land) };"
    log = [node("o", "O"), node("c", "City"), edge("o", "TO", "c"), edge("c", "X", "placeholder:1:1")]
    assert [id_ for _, id_, _ in changes(repaired(rule, log))] == [
        "placeholder:1:2",
        "c-[IN]->placeholder:1:2",
    ]


def test_one_edge_serves_both_orders_and_a_count_is_made_up_to():
    rule = "RULE r MATCH (a:P), (b:P) REQUIRE EXISTS { (a)-[:SAME_AS]-(b) };"
    assert changes(repaired(rule, people(1, 2))) == [("PUT_EDGE", "p0-[SAME_AS]->p1", {})]
    result = repaired("RULE r MATCH (a:P) REQUIRE COUNT { (a)-[:HAS]->(:Q) } > 2;", people(1))
    assert (len(result.fixes), result.remaining) == (6, [])


def test_generated_elements_are_made_to_obey_the_other_rules():
    rules = """RULE a MATCH (p:P) REQUIRE EXISTS { (p)-[:HAS]->(:Q) };
        RULE b MATCH (q:Q) REQUIRE q.name IS NOT NULL AND q.size > 3 AND EXISTS { (q:Thing) };"""
    result = repaired(rules, people(1))
    assert [fix.placeholders for fix in result.fixes] == [("id",), (), ("props.name",), ("props.size",), ()]
    assert not result.remaining


def test_a_made_up_value_never_reaches_a_users_element_and_stays_marked_when_copied():
    housed = "RULE a MATCH (p:P) REQUIRE EXISTS { (p)-[:IN]->(t:T) WHERE t.land IS NOT NULL };"
    assert changes(repaired(housed + AT_HOME, [node("p", "P", land="AT")]))[-1][2] == {"land": "AT"}
    for rule in (AT_HOME, AT_HOME.replace("t.land", "lower(t.land)")):
        assert not repaired(housed + rule, [node("p", "P")]).fixes
    copying = "RULE b MATCH (t:T) REQUIRE EXISTS { (:Land {code: t.land}) };"
    assert repaired(housed + copying, [node("p", "P")]).fixes[-1].placeholders == ("id", "props.code")


def test_a_town_is_not_renamed_because_someone_moved_there():
    rule = "RULE r MATCH (p:P)-[:IN]->(t:T) ACROSS 40 TO 60 WHERE SAME p REQUIRE SAME t.land;"
    log = [node("p", "P"), node("t", "T", land="AT"), node("u", "T", land="FR")]
    log += [edge("p", "IN", "t", id="e"), edge("p", "IN", "u", id="e", ts=50)]
    assert reasons(repaired(rule, log)) == {"t was another element at the earlier time"}


def test_a_chain_without_end_is_not_begun():
    result = repaired("RULE r MATCH (p:P) REQUIRE EXISTS { (p)-[:UP]->(:P) };", people(1))
    assert not result.fixes
    assert "calls for more" in result.remaining[0].reason


@pytest.mark.parametrize(
    ("rule", "gone"),
    [
        ("MATCH (a)-[:R]->(b {zip: 1}) REQUIRE false", ["e1", "e2"]),
        ("MATCH (a:P) REQUIRE NOT EXISTS { (a)-[:R]->() }", ["e2", "e1"]),
        ("MATCH (a:P) REQUIRE COUNT { (a)-[:R]->() } <= 1", ["e2"]),
        ("MATCH (a:P) WHERE SAME a.city REQUIRE SAME a", ["p0"]),
    ],
)
def test_it_deletes_only_when_asked(rule, gone):
    log = [*people("x", "x", "y"), edge("p1", "R", "p2", id="e1"), edge("p1", "R", "p2", id="e2")]
    assert all("--delete" in reason for reason in reasons(repaired(f"RULE r {rule};", log)))
    result = repaired(f"RULE r {rule};", log, may_delete=True)
    assert ([fix.event.id for fix in result.fixes], result.remaining) == (gone, [])


@pytest.mark.parametrize("may_delete", [False, True])
@pytest.mark.parametrize("family", RICH_FAMILIES)
def test_a_random_log_with_its_repair_breaks_only_what_is_listed(family, may_delete):
    plain = [generate(family, seed) for seed in range(3) if family in FAMILIES]
    for case in [*plain, *(generate(family, seed, rich=True) for seed in range(2))]:
        assert repaired("\n".join(case.rules), case.events, may_delete).found == len(
            case.reference.open_at(case.reference.end)
        )


@pytest.mark.parametrize(("swaps_keys", "least_share"), [(False, 0.9), (True, 0.75)])
def test_most_proposed_values_are_those_from_before_the_data_was_spoilt(swaps_keys, least_share):
    rng, towns = Random(7), [{"land": f"L{n % 9}", "money": "EUR"} for n in range(150)]
    homes = [rng.randrange(len(towns)) for _ in range(3000)]
    truth = {f"t{n}": props for n, props in enumerate(towns)}
    truth |= {f"p{n}": {"zip": t, "city": f"C{t}", "land": towns[t]["land"]} for n, t in enumerate(homes)}
    spoilt = {id_: dict(props) for id_, props in truth.items()}
    cells = [(id_, key) for id_, props in truth.items() for key in props]
    for id_, key in rng.sample(cells, len(cells) // 100):
        # A typo, a loss, or another's value. Another's key could not be told from a wrong city.
        others = (
            []
            if key == "zip" and not swaps_keys
            else [rng.choice([p[key] for p in truth.values() if key in p])]
        )
        spoilt[id_][key] = rng.choice([f"{truth[id_][key]}?", None, *others])
    log = [node(id_, id_[0].upper(), **props) for id_, props in spoilt.items()]
    log += [edge(f"p{n}", "IN", f"t{t}") for n, t in enumerate(homes)]
    result = proposed(f"{SAME_CITY} {AT_HOME} RULE euro MATCH (t:T) REQUIRE t.money = 'EUR';", log)
    are_right = [
        value == truth[id_][key] for _, id_, props in changes(result) for key, value in props.items()
    ]
    print(f"{sum(are_right)} of {len(are_right)} proposed values are the original ones")
    assert len(are_right) >= 50
    assert sum(are_right) >= least_share * len(are_right)


@pytest.mark.parametrize("annotation", ["", '{arithmetic: "decimal"}'])
def test_a_value_is_left_alone_if_only_rounding_makes_it_wrong(annotation):
    rule = f"RULE r {annotation} MATCH (n:N) LET gross = n.net + n.tax REQUIRE n.total = gross;"
    log = [node("right", "N", net=1.1, tax=2.2, total=3.3), node("wrong", "N", net=1, tax=2, total=4)]
    result = repaired(rule, log)
    assert changes(result) == [("PATCH_NODE", "wrong", {"total": 3})]
    assert reasons(result) == (set() if annotation else {ROUNDING_NOTE})
