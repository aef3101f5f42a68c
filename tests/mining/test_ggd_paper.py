"""The examples and the parts of the GGDMiner paper, and what must not be found."""

import random
import string
from itertools import product

import numpy as np
import pytest
from rapidfuzz.distance import Levenshtein

from mining.discovery import mine
from mining.distributed import answer, coordinate
from mining.ggd import similarity
from mining.ggd.thresholds import thresholds
from mining.model import Settings
from mining.output.text import rules_text
from monitor.language.printer import expression_text, pattern_text
from tests.mining.graphs import Sample, mine_and_recount


def mined(sample, **options):
    """Each rule's text on one line, with how many cases it has and how many break it."""
    found = {}
    for each in mine_and_recount("ggd", sample.batches(), cover=False, **options).rules:
        where = f" WHERE {expression_text(each.rule.where)}" if each.rule.where else ""
        text = f"{pattern_text(each.rule.pattern)}{where} REQUIRE {expression_text(each.rule.require)}"
        found[text] = each.score.scope, each.score.broken
    return found


def word(rng):
    return "".join(rng.choices(string.ascii_lowercase, k=10))


def example(number, universities=500):
    """The case ggd-paper-examples. Kind 0 has source and target, 1 lacks the path, the rest a likeness."""
    rng, sample = random.Random(1), Sample()

    def near(text, is_near):
        return text[:-1] + "_" if is_near else word(rng)

    for n in range(500):
        one, other, kind = word(rng), word(rng), n % 5
        a, b, j, p, r = (f"{name}{n}" for name in "abjpr")
        if number == 3:
            start, u, v = rng.randrange(1970, 2010), f"u{n % universities}", f"v{n % universities}"
            sample.node(u, "University"), sample.node(v, "University")
            sample.node(a, "Author", name=one, surname=other)
            sample.node(b, "Author", name=near(one, kind != 2), surname=near(other, kind != 3))
            sample.edge(a, "works_in", u, start=start)
            later = 12 if kind == 4 else rng.randrange(2)
            sample.edge(b, "works_in", v if kind == 1 else u, start=start + later)
            if kind == 0:
                sample.edge(a, "same_as", b)
            continue
        sample.node(a, "Author"), sample.edge(a, "authored", p)
        if kind != 1:
            sample.edge(a, "participated" if number == 1 else "published_in", j)
        if number == 1:
            sample.node(j, "Project", number=one), sample.node(p, "Paper", grant_number=near(one, kind < 2))
            if kind == 0:
                sample.node(r, "Report"), sample.edge(r, "from", j), sample.edge(r, "cites", p)
        else:
            sample.node(j, "Journal", name=one, topics=other)
            sample.node(p, "Paper", venue_name=near(one, kind < 2), keywords=near(other, kind == 0))
            if kind == 0:
                sample.edge(p, "appeared_in", j)
    return sample


EXAMPLES = {
    1: "(p1:Paper)<-[:authored]-(:Author)-[:participated]->(p2:Project)"
    " WHERE edit_distance(p1.grant_number, p2.number) <= 1"
    " REQUIRE EXISTS { (p1)<-[:cites]-(r:Report)-[:from]->(p2) }",
    2: "(j:Journal)<-[:published_in]-(:Author)-[:authored]->(p1:Paper)"
    " WHERE edit_distance(j.name, p1.venue_name) <= 1"
    " REQUIRE EXISTS { (p1)-[:appeared_in]->(j) } AND edit_distance(j.topics, p1.keywords) <= 1",
    3: "(a1:Author)-[w1:works_in]->(:University)<-[w2:works_in]-(a2:Author)"
    " WHERE edit_distance(a1.name, a2.name) <= 1 AND edit_distance(a1.surname, a2.surname) <= 1"
    " AND abs(w1.start - w2.start) <= 1 REQUIRE EXISTS { (a1)-[:same_as]-(a2) }",
}


@pytest.mark.parametrize(("number", "cases"), [(1, 100), (2, 100), (3, 200)])
def test_the_papers_examples_are_on_the_short_list(number, cases):
    assert mined(example(number))[EXAMPLES[number]] == (cases, 0)


def test_example_3_is_found_where_the_colleagues_are_too_many_to_list():
    assert mined(example(3, universities=3))[EXAMPLES[3]] == (200, 0)
    assert EXAMPLES[3] not in mined(example(3), max_premises=2)


def test_identifiers_have_no_distance():
    """The case id-pairing."""
    rng, sample = random.Random(1), Sample()
    for account, customer in enumerate(sorted(range(1000), key=lambda n: n + rng.uniform(0, 30))):
        sample.node(f"c{customer}", "Customer", customer_id=customer)
        sample.node(f"a{account}", "Account", account_id=account)
        sample.edge(f"c{customer}", "OWNS", f"a{account}")
    assert mined(sample).keys() == {
        "(c:Customer) REQUIRE EXISTS { (c)-[:OWNS]->(:Account) }",
        "(a:Account) REQUIRE EXISTS { (:Customer)-[:OWNS]->(a) }",
        "(a)-[e:OWNS]->(b) REQUIRE EXISTS { (a:Customer) } AND EXISTS { (b:Account) }",
        "(a1:Account)<-[:OWNS]-(c:Customer)-[:OWNS]->(a2:Account) REQUIRE a1 = a2",
        "(c1:Customer)-[:OWNS]->(a:Account)<-[:OWNS]-(c2:Customer) REQUIRE c1 = c2",
    }


def test_two_variables_must_be_one_node():
    rng, sample = random.Random(1), Sample()
    for n in range(300):
        sample.node(f"o{n}", "Order"), sample.node(f"c{n % 40}", "Customer")
        sample.edge(f"o{n}", "BY", f"c{rng.randrange(39)}")
    sample.edge("o0", "BY", "c39")
    found = {text: score for text, score in mined(sample).items() if "EXISTS" not in text}
    assert found == {"(c1:Customer)<-[:BY]-(o:Order)-[:BY]->(c2:Customer) REQUIRE c1 = c2": (303, 2)}


def test_a_source_may_need_two_constants():
    rng, sample = random.Random(1), Sample()
    for n in range(600):
        kind, state = rng.choice(["box", "file"]), rng.choice(["open", "paid"])
        sample.node(f"o{n}", "Order", kind=kind, state=state), sample.node(f"t{n % 9}", "Truck")
        if (kind, state) == ("box", "paid"):
            sample.edge(f"o{n}", "ON", f"t{rng.randrange(9)}")
    rule = '(o:Order) WHERE o.kind = "box" AND o.state = "paid" REQUIRE EXISTS { (o)-[:ON]->(:Truck) }'
    assert mined(sample)[rule][1] == 0


@pytest.mark.parametrize("seed", range(2))
def test_a_random_graph_gives_no_rule(seed):
    rng, sample = random.Random(seed), Sample()
    for n in range(600):
        values = {"name": word(rng), "kind": rng.choice("abc"), "size": rng.randrange(99), "at": rng.random()}
        sample.node(f"n{n}", rng.choice("AB"), **values)
    for _ in range(1200):
        sample.edge(f"n{rng.randrange(600)}", rng.choice("RS"), f"n{rng.randrange(600)}", size=rng.random())
    assert mined(sample) == {}


@pytest.mark.parametrize(
    ("distances", "wanted"),
    [
        ([*range(8)] * 10 + [300] * 10, [7, 300]),
        ([0.011 + n / 10_000 for n in range(80)] + [5000], [0.02]),
        (range(10_000), []),
    ],
)
def test_thresholds_end_the_clusters_of_distances(distances, wanted):
    assert thresholds(np.array(distances, float), 1000, 5) == wanted


@pytest.mark.parametrize("edits", [1, 3])
def test_the_index_finds_the_pairs_that_comparing_all_does(edits, monkeypatch):
    monkeypatch.setattr(similarity, "_FEW_COMPARISONS", 0)
    rng = random.Random(edits)
    one, other = (["".join(rng.choices("abé", k=rng.randrange(9))) for _ in range(60)] for _ in range(2))
    wanted = [
        (i, j) for i, j in product(range(60), repeat=2) if Levenshtein.distance(one[i], other[j]) <= edits
    ]
    assert sorted(map(tuple, similarity.similar_texts(one, other, edits, 10_000).T.tolist())) == wanted
    assert similarity.similar_texts(one, other, edits, len(wanted) - 1) is None


def test_findings_can_be_sent_between_machines():
    batches, settings = example(3).batches(), Settings(cover=False)
    shared = coordinate(
        "ggd", batches, settings, lambda asked: [answer(asked, batches, n, 2) for n in (0, 1)]
    )
    assert rules_text(shared) == rules_text(mine("ggd", batches, settings))
