"""Each rule of the cookbook is read from its page, and run on a sound and on a breaking example."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import pytest

from graphwarden import Monitor, Violation, parse_rules
from monitor.lint import lint
from snapshots.events.times import format_time
from tests.project.test_docs import ROOT, blocks, prose

PAGE = ROOT / "docs" / "cookbook.md"
RULES = {
    rule.name: rule
    for rule in parse_rules("".join(body for language, _, body in blocks(PAGE) if language == "rules"))
}
MINUTE, HOUR, DAY = 60_000, 3_600_000, 86_400_000

Event = dict[str, Any]


def node(id_and_label: str, /, ts: int = 0, **props: Any) -> Event:
    node_id, label = id_and_label.split(":")
    return {"ts": ts, "op": "put", "type": "node", "id": node_id, "labels": [label], "props": props}


def nodes(text: str) -> list[Event]:
    return [node(each) for each in text.split()]


def edge(text: str, /, ts: int = 0, **props: Any) -> Event:
    """`text` has the source, the label and the target."""
    source, label, target = text.split()
    ends = {"from": source, "label": label, "to": target}
    return {"ts": ts, "op": "put", "type": "edge", "id": f"{text} {ts}", "props": props} | ends


def edges(text: str) -> list[Event]:
    return [edge(each) for each in text.split(", ")]


def patch(node_id: str, /, ts: int = 0, **props: Any) -> Event:
    return {"ts": ts, "op": "patch", "type": "node", "id": node_id, "props": props}


def tick(ts: int) -> Event:
    return {"ts": ts, "op": "tick"}


@dataclass(frozen=True)
class Example:
    """`sound` never breaks the rule. With `fault` added, it ends with the violations of `culprits` open."""

    sound: Sequence[Event]
    fault: Sequence[Event]
    culprits: Sequence[str]


FOLDERS = [
    node("top:Folder", root=True),
    *nodes("a:Folder b:Folder"),
    *edges("a INSIDE top, b INSIDE a"),
]
ORDER = [
    node("o:Order", total=62.17, shipping=1.1),
    *nodes("mug:Product tea:Product"),
    edge("o CONTAINS mug", quantity=3, price=19.99, currency="EUR"),
    edge("o CONTAINS tea", quantity=1, price=1.1, currency="EUR"),
]
PRODUCT = [node("p:Product", name="Mug", image="mug.png", grams=300, sku="MUG-0042", price=9.5)]

EXAMPLES = {
    "has_name": Example(PRODUCT, [patch("p", name=" "), node("q:Product")], ["p", "q"]),
    "mostly_pictured": Example(PRODUCT, [patch("p", image=None)], ["p"]),
    "sane_weight": Example(PRODUCT, [patch("p", grams=0.3), node("q:Product", grams=30001)], ["p", "q"]),
    "sku_format": Example(PRODUCT, [patch("p", sku="MUG-00421")], ["p"]),
    "known_properties": Example([node("t:Tag", name="sale")], [patch("t", color="red")], ["t"]),
    "plausible_catalogue": Example(
        [node(f"p{price}:Product", price=price) for price in (5, 20, 95)], [patch("p5", price=500)], [""]
    ),
    "no_outlier": Example(
        [node(f"p{n}:Parcel", kg=2 + n % 3) for n in range(20)], [node("anvil:Parcel", 1, kg=90)], ["anvil"]
    ),
    "order_adds_up": Example(ORDER, [patch("o", total=62.18)], ["o"]),
    "entry_balances": Example(
        [
            *nodes("j:JournalEntry bank:Account sales:Account tax:Account"),
            edge("j POSTS bank", amount=0.3),
            edge("j POSTS sales", amount=-0.2),
            edge("j POSTS tax", amount=-0.1),
        ],
        [edge("j POSTS tax", 1, amount=-0.1)],
        ["j"],
    ),
    "balance_explained": Example(
        [
            node("w:Wallet", balance=2.2),
            node("bank:Bank"),
            edge("bank TRANSFER w", amount=3.3),
            edge("w TRANSFER bank", amount=1.1),
        ],
        [edge("w TRANSFER bank", 1, amount=1.1)],
        ["w"],
    ),
    "one_currency": Example(ORDER, [edge("o CONTAINS tea", 1, currency="CHF")], ["o"]),
    "books_agree": Example(
        [node("p:Payment", amount=5), node("b:BankLine", 20 * HOUR, amount=5), tick(3 * DAY)],
        [node("q:Payment", 2 * DAY, amount=7)],
        [""],
    ),
    "no_folder_loop": Example(FOLDERS, edges("a INSIDE b"), ["a", "b"]),
    "reaches_root": Example(FOLDERS, [*nodes("c:Folder d:Folder"), edge("d INSIDE c")], ["c", "d"]),
    "one_parent": Example(FOLDERS, edges("b INSIDE top"), ["b"]),
    "budget_covers_teams": Example(
        [
            node("d:Division", budget=100),
            node("t:Team", spent=60),
            node("u:Team", spent=40),
            *edges("t PART_OF d, u PART_OF t, u PART_OF d"),
        ],
        [node("v:Team", spent=1), edge("v PART_OF u")],
        ["d"],
    ),
    "approved_from_above": Example(
        [
            *nodes("e:Employee lead:Employee head:Employee peer:Employee c:Claim"),
            *edges("e WORKS_FOR lead, peer WORKS_FOR lead, lead WORKS_FOR head, e FILED c, head APPROVED c"),
        ],
        edges("peer APPROVED c, e APPROVED c"),
        ["e c e", "e c peer"],
    ),
    "known_status": Example([node("t:Ticket", status="new")], [patch("t", status="New")], ["t"]),
    "legal_move": Example(
        [
            node("t:Ticket", ts, status=status)
            for ts, status in enumerate(["new", "active", "solved", "active"])
        ],
        [patch("t", 9, status="closed"), node("u:Ticket", status="solved")],
        ["t", "u"],
    ),
    "picked_up": Example(
        [node("t:Ticket", status="new"), patch("t", 3 * HOUR, status="active"), tick(4 * HOUR)],
        [node("u:Ticket", status="new")],
        ["u"],
    ),
    "issued_is_final": Example(
        [node("i:Invoice", total=10), patch("i", HOUR, total=12, issued=True)],
        [patch("i", DAY, total=11, issued=False)],
        ["i"],
    ),
    "solved_after_opened": Example(
        [node("t:Ticket", opened="2026-03-02", solved="2026-03-04"), node("u:Ticket", opened="2026-03-05")],
        [patch("u", solved="2026-03-04")],
        ["u"],
    ),
    "prices_arrive": Example(
        [node("q:Quote"), node("r:Quote", 10 * MINUTE), tick(25 * MINUTE - 1)], [tick(25 * MINUTE)], [""]
    ),
    "stock_is_counted": Example(
        [node("s:Shelf", items=4), patch("s", 6 * DAY, items=4), tick(12 * DAY)], [tick(13 * DAY)], ["s"]
    ),
    "not_postdated": Example(
        [node("p:Payment", booked=format_time(5 * MINUTE))],
        [node("q:Payment", booked=format_time(DAY))],
        ["q"],
    ),
    "certificate_lasts": Example(
        [node("s:Service"), node("c:Certificate", expires=format_time(30 * DAY)), edge("s USES c")],
        [tick(16 * DAY)],
        ["s c"],
    ),
    "unique_login": Example(
        [node("u:User", login="kim"), *nodes("v:User w:User")], [patch("v", login="Kim")], ["u", "v"]
    ),
    "seat_sold_once": Example(
        [node("a:Booking", flight=1, seat="3A"), node("b:Booking", flight=2, seat="3A")],
        [patch("b", flight=1)],
        ["a", "b"],
    ),
    "bic_decides_bank": Example(
        [node("a:Account", bic="X", bank="North"), node("b:Account", bic="X", bank="North")],
        [patch("b", bank="South")],
        ["a", "b"],
    ),
    "no_double_booking": Example(
        [
            node("r:Room"),
            node("a:Stay", arrival="2026-05-01", departure="2026-05-04"),
            node("b:Stay", arrival="2026-05-04", departure="2026-05-06"),
            *edges("a IN r, b IN r"),
        ],
        [patch("b", arrival="2026-05-03")],
        ["a b"],
    ),
    "no_near_twins": Example(
        [node("a:Vendor", zip="1010", name="Oak Tools"), node("b:Vendor", zip="8010", name="OAK Tool")],
        [patch("b", zip="1010")],
        ["a b"],
    ),
    "customer_exists": Example(
        [node("o:Order", customer=7), node("p:Order"), node("c:Customer", 500, number=7), tick(MINUTE)],
        [patch("p", customer=8)],
        ["p"],
    ),
    "assigned_to_staff": Example(
        [*nodes("t:Ticket e:Employee desk:Team c:Customer"), *edges("t ASSIGNED_TO e, t ASSIGNED_TO desk")],
        edges("t ASSIGNED_TO c"),
        ["t c"],
    ),
    "one_way_to_pay": Example(
        [node("s:Subscription", card="x")], [patch("s", iban="y"), node("t:Subscription")], ["s", "t"]
    ),
    "kit_can_be_built": Example(
        [*nodes("k:Kit p:Part"), node("v:Vendor", active=True), *edges("k NEEDS p, v SUPPLIES p")],
        [patch("v", 1, active=False)],
        ["k"],
    ),
    "index_is_current": Example(
        [*PRODUCT, node("e:SearchEntry", MINUTE, sku="MUG-0042", price=9.5), tick(HOUR)],
        [patch("p", 30 * MINUTE, price=8)],
        ["p"],
    ),
    "no_missing_number": Example(
        [node("a:Invoice", number=1), node("b:Invoice", number=2)], [node("d:Invoice", number=4)], ["d"]
    ),
    "few_failed_logins": Example(
        [
            *nodes("u:User h:Host"),
            *(edge("u FAILED_LOGIN h", ts, at=format_time(ts)) for ts in (0, 5 * MINUTE, 10 * MINUTE)),
        ],
        [edge("u FAILED_LOGIN h", 11 * MINUTE, at=format_time(11 * MINUTE))],
        ["u"],
    ),
    "weekly_cash_limit": Example(
        [
            node("c:Card", weekly_limit=500),
            node("m:Machine"),
            *(edge("c WITHDREW m", ts, at=format_time(ts), amount=400) for ts in (0, 7 * DAY)),
        ],
        [edge("c WITHDREW m", 8 * DAY, at=format_time(8 * DAY), amount=100.01)],
        ["c"],
    ),
    "builds_mostly_pass": Example(
        [
            *nodes("p:Pipeline idle:Pipeline"),
            *(node(f"b{n}:Build", passed=n > 0) for n in range(4)),
            *(edge(f"p RAN b{n}") for n in range(4)),
        ],
        [patch("b1", HOUR, passed=False)],
        ["p"],
    ),
    "guests_stay_out": Example(
        [
            *nodes("g:Guest visitors:Group staff:Group analyst:Role"),
            node("pay:Dataset", secret=True),
            *edges("g IN_GROUP visitors, staff HAS_ROLE analyst, analyst CAN_READ pay"),
        ],
        edges("visitors IN_GROUP staff"),
        ["g"],
    ),
    "database_is_shielded": Example(
        [
            node("web:Host", public=True),
            *nodes("app:Host d:Database"),
            edge("web CONNECTS app", port=443),
            edge("app CONNECTS d", port=5432),
        ],
        [edge("web CONNECTS app", 1, port=22)],
        ["web d"],
    ),
    "duties_are_separate": Example(
        [
            *nodes("u:User v:User finance:Group"),
            node("create:Role", name="create_vendor"),
            node("release:Role", name="release_payment"),
            *edges("u HAS_ROLE create, v IN_GROUP finance, finance HAS_ROLE release"),
        ],
        edges("u IN_GROUP finance"),
        ["u"],
    ),
    "stays_cold": Example(
        [
            node("quiet:Freezer", celsius=-20),
            *(node("f:Freezer", HOUR + n, celsius=value) for n, value in enumerate([-21, -21, -14])),
        ],
        [patch("f", HOUR + MINUTE, celsius=-14)],
        ["f"],
    ),
    "not_stuck": Example(
        [node("s:Anemometer", n * 10 * MINUTE, speed=3 if n else 4) for n in range(6)], [tick(HOUR)], ["s"]
    ),
    "meter_counts_up": Example(
        [node("m:Meter", ts, kwh=kwh) for ts, kwh in enumerate([10, 12, 12])], [patch("m", 9, kwh=11)], ["m"]
    ),
    "probes_agree": Example(
        [
            *nodes("t:Tank bare:Tank"),
            node("p:Probe", level=70),
            node("q:Probe", level=75),
            *edges("p MEASURES t, q MEASURES t"),
        ],
        [patch("p", 1, level=69)],
        ["t"],
    ),
}
COSTLY = {
    "no_outlier": "judges every match again",
    "budget_covers_teams": "keeps every pair",
    "approved_from_above": "keeps every pair",
}
each_rule = pytest.mark.parametrize("name", RULES)


def played(name: str, events: Sequence[Event]) -> tuple[list[Violation], list[Violation]]:
    """The changes, and the violations that are open at the end."""
    with Monitor([RULES[name]]) as monitor:
        return monitor.feed(sorted(events, key=lambda event: event["ts"])), monitor.open_violations()


def test_the_rules_and_the_examples_are_the_same() -> None:
    assert set(RULES) == set(EXAMPLES)


@each_rule
def test_the_sound_example_never_breaks_the_rule(name: str) -> None:
    changes, _ = played(name, EXAMPLES[name].sound)
    assert changes == []


@each_rule
def test_the_fault_is_found(name: str) -> None:
    example = EXAMPLES[name]
    _, violations = played(name, [*example.sound, *example.fault])
    assert sorted(" ".join(violation.match.values()) for violation in violations) == example.culprits


@pytest.mark.parametrize(
    ("name", "way"),
    [
        ("guests_stay_out", ["g", "visitors", "staff", "analyst", "pay"]),
        ("database_is_shielded", ["web", "app", "d"]),
    ],
)
def test_an_access_path_is_shown(name: str, way: list[str]) -> None:
    _, [violation] = played(name, [*EXAMPLES[name].sound, *EXAMPLES[name].fault])
    assert [path[::2] for path in violation.paths or []] == [way]


@each_rule
def test_lint_warns_only_of_the_costs_that_the_page_names(name: str) -> None:
    causes = [finding.cause for finding in lint([RULES[name]])]
    assert bool(causes) == (name in COSTLY)
    assert all(COSTLY[name] in cause for cause in causes)


def test_the_tables_point_at_the_section_of_each_rule() -> None:
    sections = {
        name: section.partition("\n")[0].lower().replace(" ", "-")
        for section in PAGE.read_text("utf-8").split("\n## ")
        for name in re.findall(r"^RULE (\w+)", section, re.MULTILINE)
    }
    links = set(re.findall(r"\[([a-z]+_\w+)\]\(#([\w-]+)\)", prose(PAGE)))
    assert links
    assert links <= set(sections.items())
