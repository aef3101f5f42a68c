"""Each learner, on a table with planted errors. Its rule must accuse those rows, and no others."""

import random
from datetime import date, timedelta

import pytest

from mining.discovery import mine
from mining.model import Settings
from mining.output.text import rules_text
from mining.tolerance import fitting_tolerance
from monitor.engine.check import check
from monitor.language.model import Tolerance
from monitor.language.printer import expression_text
from monitor.repair import repair
from monitor.rules import parse_rules
from tests.mining.graphs import Sample, mine_and_recount


def table(rows, label="Row"):
    sample = Sample()
    for number, row in enumerate(rows):
        sample.node(f"r{number}", label, **row)
    return sample.batches()


def about(topic, batches, **options):
    """The rules of one topic as their text loads, each with the ids that break it."""
    discovery = mine_and_recount("gfd", batches, cover=False, **options)
    rules = parse_rules(rules_text(discovery)) if discovery.rules else []
    found = check(rules, batches)
    assert not any(
        rule.is_failing(found.counts[rule.name].open, found.counts[rule.name].cases) for rule in rules
    )
    return [
        (rule, {id_ for each in found.violations if each.rule == rule.name for id_ in each.match.values()})
        for rule in rules
        if rule.name.split("_")[-2] == topic
    ]


def ids(numbers):
    return {f"r{number}" for number in numbers}


def mends(batches):
    rules = [each.rule for each in mine("gfd", batches, Settings(cover=False)).rules]
    return {(fix.event.id, *item) for fix in repair(rules, batches).fixes for item in fix.event.props.items()}


def word(rng):
    return "".join(rng.choices("bcdfgklmnprstaeiou", k=rng.randint(5, 11)))


COLUMNS = {
    "a unit": ("type", "size", lambda rng: str(rng.randint(5, 900) / 10), ["12 oz", "16.0 oz."]),
    "a flag": ("type", "paid", lambda rng: rng.random() < 0.5, ["yes", 1]),
    "a code": ("format", "sku", lambda rng: f"AB-{rng.randrange(9999):04}", ["AB-12", "AB_0012", "ab-0012"]),
    "a time": ("format", "at", lambda rng: f"{rng.randint(1, 12)}:{rng.randrange(60):02} p.m.", ["7:10pm"]),
    "an address": ("format", "contact", lambda rng: f"{word(rng)}@example.org", ["ann at example.org"]),
    "a date": ("format", "born", lambda rng: f"19{rng.randint(10, 99)}-03-14", ["14/03/1980", "1980-02-30"]),
    "spaces": ("spaces", "name", word, ["ann ", " bob"]),
    "an encoding": ("encoding", "name", lambda rng: word(rng) + rng.choice("öéãa"), ["KÃ¶ln", "J\ufffdrg"]),
    "null words": ("words", "name", word, ["N/A", "null", "-"]),
    "a set": ("values", "state", lambda rng: rng.choice(["open", "closed", "held"]), ["Open", "clsoed"]),
    "slips": ("spelling", "town", lambda rng: word(random.Random(rng.randrange(20))) + "ton", []),
    "a long tail": ("range", "mass", lambda rng: round(rng.lognormvariate(3, 1), 2), [9_000_000]),
    "a sign": ("range", "price", lambda rng: rng.randint(1, 500), [-20, 0]),
    "a latitude": ("range", "lat", lambda rng: rng.uniform(-60, 70), [151.2]),
}


@pytest.mark.parametrize("name", COLUMNS)
def test_errors_in_one_column(name):
    (topic, key, draw, wrong), rng = COLUMNS[name], random.Random(1)
    values = [draw(rng) for _ in range(400)]
    wrong = wrong or [values[0][:-1], values[1].upper()]
    [(_, broken)] = about(topic, table({key: value} for value in [*wrong, *values]))
    assert broken == ids(range(len(wrong)))


def test_the_case_of_a_type_and_a_range():
    rng = random.Random(1)
    texts = {100: "12 oz", 300: "16 oz", 500: "12 oz.", 700: "N/A", 900: "twelve"}
    ages = {150: 430, 450: -7, 750: 999}
    rows = [
        {"ounces": texts.get(n, rng.randint(8, 32)), "age": ages.get(n, rng.randint(18, 90))}
        for n in range(1000)
    ]
    assert [broken for _, broken in about("type", table(rows))] == [ids(texts)]
    assert [broken for _, broken in about("range", table(rows))] == [ids(ages)]
    assert mends(table(rows)) == {("r100", "ounces", 12), ("r300", "ounces", 16), ("r500", "ounces", 12)}


@pytest.mark.parametrize("write", [date.isoformat, date.toordinal])
def test_the_case_of_iso_dates(write):
    rng, rows = random.Random(1), []
    for n in range(1000):
        ordered = date(2025, 1, 1) + timedelta(rng.randrange(365))
        shipped = ordered + timedelta(-rng.randint(5, 60) if n % 200 == 100 else rng.randint(0, 20))
        rows.append({"ordered": write(ordered), "shipped": write(shipped)})
    [(rule, broken)] = about("order", table(rows))
    assert broken == ids(range(100, 1000, 200))
    assert rule.tolerance == Tolerance(0.6, is_share=True)


def test_the_case_of_an_exact_rule_hidden_by_a_common_value():
    zips = ([f"Z{n:03}" for n in range(48)] * 21)[:970] + ["Z900", "Z901"] * 15
    batches = table({"zip": code, "state": "AK" if code >= "Z900" else "AL"} for code in zips)
    [(rule, _)] = about("same", batches)
    assert (expression_text(rule.where), expression_text(rule.require)) == ("SAME r.zip", "SAME r.state")
    assert all(each.confidence == 1 for each in mine("gfd", batches).rules)
    assert mends(batches) == set()


def test_a_unit_is_a_format_if_all_spell_it_alike_and_an_error_if_not():
    rng = random.Random(1)
    sizes = [rng.randint(1, 60) for _ in range(200)]
    assert not about("type", table({"size": f"{size} kg"} for size in sizes))
    assert not about("type", table({"size": f"{size} {rng.choice(['kg', 'lb'])}"} for size in sizes))
    untidy = table({"size": f"{size}.0 {rng.choice(['kg', 'Kg.', 'kilos'])}"} for size in sizes)
    assert mends(untidy) == {(f"r{n}", "size", str(size)) for n, size in enumerate(sizes)}
    assert not about("type", untidy, is_strict=True)


def test_a_word_that_is_the_tables_only_way_to_say_null_is_no_error():
    rng = random.Random(1)
    rows = [{key: "NULL" if rng.random() < 0.3 else word(rng) for key in "ab"} for _ in range(200)]
    assert not about("words", table(rows))
    assert len(about("words", table([{"a": "x"}, *rows]))) == 2


def test_a_formula_and_which_of_its_values_is_mended():
    rng = random.Random(1)
    rows = [{"price": rng.randint(100, 9999) / 100, "qty": rng.randint(2, 9)} for _ in range(300)]
    rows[:2] = [{"price": 19.99, "qty": 3}] * 2
    rows = [row | {"total": round(row["price"] * row["qty"], 2)} for row in rows]
    rows[0]["total"], rows[1]["qty"] = 60.97, 4
    [(rule, broken)] = about("formula", table(rows))
    assert (expression_text(rule.require), broken) == ("r.total = round(r.price * r.qty, 2)", ids([0, 1]))
    assert mends(table(rows)) == {("r0", "total", 59.97)}


def test_one_of_two_is_present():
    rng = random.Random(1)
    rows = [{rng.choice(["phone", "mail"]): word(rng)} for _ in range(300)]
    [(_, broken)] = about("either", table([{"note": 1}, *rows]))
    assert broken == ids([0])


def test_sources_that_disagree_are_outvoted_but_a_correlation_is_no_rule():
    rng, rows = random.Random(1), []
    for item in range(40):
        right, rumour = word(rng), word(rng)
        said = [right] * 7 + [rumour] * 3 + [word(rng), None]
        rows += [{"item": f"i{item}", "site": f"s{n}", "said": value} for n, value in enumerate(said)]
    [(rule, _)] = about("majority", table(rows))
    assert (expression_text(rule.where), expression_text(rule.require)) == ("SAME r.item", "SAME r.said")
    assert not about("majority", table(rows), is_strict=True)
    assert not about("majority", table({"item": row["item"], "said": row["said"]} for row in rows))


@pytest.mark.parametrize("seed", range(2))
def test_random_data_gives_no_rule(seed):
    rng, sample = random.Random(seed), Sample()
    for number in range(1000):
        props = {"a": rng.randrange(100), "b": rng.gauss(0, 1), "c": rng.expovariate(1), "d": word(rng)}
        props |= {
            "e": rng.choice(["red", "green", "blue"]),
            "f": rng.paretovariate(1.5),
            "g": rng.random() < 0.04,
        }
        sample.node(f"n{number}", "A", **props, h=rng.choice([None, 1, 2]), i=round(rng.lognormvariate(2, 1)))
    assert rules_text(mine("all", sample.batches())).count("RULE") == 0


@pytest.mark.parametrize(
    ("violations", "cases", "tolerance"),
    [
        (0, 9, None),
        (2, 6677, (0.03, True)),
        (1, 100, (2, True)),
        (293, 1000, (30, True)),
        (9, 10, (9, False)),
    ],
)
def test_a_tolerance_is_the_next_round_share(violations, cases, tolerance):
    assert fitting_tolerance(violations, cases) == (tolerance and Tolerance(*tolerance))


def test_an_example_cannot_end_its_comment():
    rows = [{"n": n} for n in range(99)] + [{"n": "x\nRULE evil REQUIRE false;\u2028\r"}]
    text = rules_text(mine("gfd", table(rows)))
    assert 'for example, r=r99: r.n is "x\\nRULE evil' in text
    assert "evil" not in {rule.name for rule in parse_rules(text)}
