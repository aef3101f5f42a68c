"""Why a daemon says that it cannot see, and that it stops saying so."""

import pytest

from graphwarden.config.mapping import load_mapping
from graphwarden.daemon.watched_file import WatchedFile
from monitor.engine.waivers.waivers import wall_time
from tests.cdc.conftest import MAPPING
from tests.cdc.envelopes import CUSTOMERS, MARKERS, ORDERS, PARTS, change, end
from tests.kafka.broker import wait_until
from tests.stream.rig import put

STOCKED = "RULE stocked MATCH (p:Part) WHERE p.qty < 0 REQUIRE false;"
NAMED = "RULE named MATCH (c:Customer) REQUIRE c.name <> '';"


def part(lsn, sku="P1", op="u", **columns):
    return change(op, lsn, {"sku": sku, **columns}, tx=lsn)


@pytest.fixture(autouse=True)
def reviews_take_no_time(monkeypatch):
    """The rig's clock is not the real one, by which a review earns its rest."""
    monkeypatch.setattr("graphwarden.blindness.watch._REST_PER_WORK", 0)


@pytest.fixture
def shop(new_rig):
    rig = new_rig(STOCKED + NAMED)
    rig.send(CUSTOMERS, change("c", 1, {"id": 1, "name": "Ada"}))
    rig.send(PARTS, part(2, qty=-1))
    assert rig.blind() == {}
    return rig


def test_a_renamed_column_blinds_its_rules_from_the_first_row_until_it_is_back(shop):
    shop.send(PARTS, part(1000, count=-1))
    assert shop.blind() == {"stocked": ["schema_drift"]}
    assert "no longer have the column `qty`; it may now be `count`" in shop.words()
    shop.restart()
    shop.send(CUSTOMERS, change("u", 2000, {"id": 1, "name": "Bea"}))
    assert shop.blind() == {"stocked": ["schema_drift"]}
    assert shop.blindness().judged_until["stocked"] <= 1000 < shop.blindness().judged_until["named"]
    shop.send(PARTS, part(3000, qty=None))
    assert shop.blind() == {}


def test_a_dropped_reference_blinds_the_rules_on_its_edge(new_rig):
    rig = new_rig("RULE r MATCH (:Customer)-[:PLACED]->(o:Order) REQUIRE false;")
    rig.send(CUSTOMERS, change("c", 1, {"id": 1}))
    rig.send(ORDERS, change("c", 2, {"id": 7, "customer": None}))
    assert rig.blind() == {}
    rig.send(ORDERS, change("u", 1000, {"id": 7}))
    assert rig.blind() == {"r": ["schema_drift"]}


def test_a_column_of_another_type_blinds_until_the_rule_or_the_values_follow(shop):
    shop.send(PARTS, *(part(10 + n, f"Q{n}", qty=n) for n in range(50)), part(1000, qty="-1"))
    assert shop.blind() == {"stocked": ["schema_drift"]}
    assert '"-1" of `Part:P1`' in shop.words()
    shop.restart()
    assert shop.blind() == {"stocked": ["schema_drift"]}
    bindings = shop.worker.status.report.bindings["stocked"]
    assert (bindings.judged, bindings.wrong_type) == (50, 1)

    shop.send(PARTS, part(2000, "Q1", qty=7))
    assert shop.blind() == {}  # It was a stray value after all.
    assert any("`Part:P1`" in note for note in shop.worker.status.report.notes)
    shop.send(PARTS, *(part(3000 + n, f"Q{n}", qty=str(n)) for n in range(50)))
    assert shop.blind() == {"stocked": ["schema_drift"]}
    shop.rules = STOCKED.replace("p.qty", "toInteger(p.qty)")
    shop.restart()
    assert shop.blind() == {}


def test_a_table_that_never_sends_a_row(new_rig):
    excused = "RULE excused {may_be_empty: true} MATCH (p:Part) REQUIRE p.qty > 0;"
    rig = new_rig(STOCKED + NAMED + excused)
    rig.send(CUSTOMERS, change("c", 1, {"id": 1, "name": None}))  # The column is there, if always null.
    assert rig.blind() == {"stocked": ["missing_name"]}
    assert "The table `parts` has never sent a row." in rig.words()
    assert "The table `orders` has never sent a row. No rule reads it." in rig.worker.status.report.notes
    rig.send(PARTS, part(1000, qty=1), change("d", 1001, None, {"sku": "P1"}))
    assert rig.blind() == {}
    rig.restart()
    assert rig.blind() == {}


def test_dead_letters_blind_the_rules_of_their_table_but_one_stray_does_not(shop):
    shop.send(PARTS, b"{")
    assert shop.blind() == {}
    shop.send(PARTS, *[b"{"] * 4)
    assert shop.blind() == {"stocked": ["unreadable"]}
    shop.restart()
    assert shop.blind(70_000) == {"stocked": ["unreadable"]}
    shop.send(PARTS, part(1000, qty=1))
    assert shop.blind() == {}


def test_a_table_is_unreadable_even_if_it_is_a_small_part_of_its_topic(new_rig):
    def of(table, lsn, row):
        record = change("c", lsn, row)
        return {**record, "source": {**record["source"], "schema": "public", "table": table}}

    rig = new_rig(STOCKED + NAMED)
    rig.send(
        "shop.changes",
        *(of("parts", n, {"sku": n, "qty": 1, "price": "cheap" if n else 1}) for n in range(4)),
    )
    rig.send("shop.changes", *(of("customers", 10 + n, {"id": n, "name": "Ada"}) for n in range(50)))
    assert rig.blind() == {"stocked": ["unreadable"]}
    rig.send("shop.changes", of("parts", 1000, {"sku": 1, "qty": 1, "price": 1}))
    assert rig.blind(61_000) == {}


def test_duplicates_blind_only_while_they_come(shop):
    shop.send(PARTS, *[part(2, qty=-1)] * 5)
    assert shop.blind() == {"stocked": ["unreadable"]}
    assert shop.blind(61_000) == {}


def test_a_record_with_one_bad_line_among_good_ones_is_readable(new_rig):
    rig = new_rig("RULE r MATCH (n) REQUIRE true;")
    rig.send("events", *[b'{"op": "put", "type": "node", "id": "a"}\n{'] * 5)
    assert rig.blind() == {}


def test_a_backlog_that_does_not_move_is_an_open_transaction(shop):
    shop.unread = [PARTS]
    shop.send(PARTS, part(1000, qty=1))
    assert shop.blind(25_000) == {}
    assert shop.blind(10_000) == {"stocked": ["behind"], "named": ["behind"]}
    assert f"transaction that is open on {PARTS}[0]" in shop.words()
    shop.unread = ()
    assert shop.blind() == {}


def test_a_start_is_behind_until_the_backlog_is_read(new_rig):
    rig = new_rig(STOCKED)
    rig.send(PARTS, *(part(n, qty=n) for n in range(100)))
    rig.most = 1
    assert rig.blind() == {"stocked": ["behind"]}
    assert "records behind" in rig.words()
    rig.most = None
    assert rig.blind() == {}


def test_events_that_wait_for_a_transaction_s_end_are_behind(shop):
    shop.send(MARKERS, end(9, 1000, parts=2))
    shop.send(PARTS, change("u", 1000, {"sku": "P1", "qty": 1}, tx=9, nth=1))
    assert shop.blind(35_000)["stocked"] == ["behind"]
    assert shop.blind(30_000) == {}


def test_a_producer_whose_clock_is_ahead(new_rig):
    rig, soon = new_rig("RULE r MATCH (n) REQUIRE true;"), wall_time() + 600_000
    rig.send("events", put(1, "a"), put(soon, "b"))
    assert rig.blind() == {}
    rig.send("events", put(soon + 1, "b"), put(soon + 2, "b"))
    assert rig.blind() == {"r": ["clock_ahead"]}


def test_a_change_from_the_future_holds_up_neither_its_row_nor_the_clock(shop):
    now = wall_time()
    shop.send(PARTS, change("u", 10, {"sku": "P1", "qty": 1}, ts=now + 3_000_000))
    shop.send(PARTS, change("u", 11, {"sku": "P1", "qty": 2}, ts=now))
    wait_until(lambda: shop.settled()["Part:P1"][1]["qty"] == 2, 20)
    assert (shop.store.state.sealed <= wall_time(), shop.blind()) == (True, {})


def test_a_column_that_turns_null_is_not_lost_and_a_stream_without_heartbeats_is_noted(shop):
    for lsn, qty in ((1000, 1), (2000, None)):
        shop.send(PARTS, *(part(lsn + n, f"Q{n}", qty=qty) for n in range(20)))
    assert shop.blind() == {}
    assert any("No heartbeats are read" in note for note in shop.worker.status.report.notes)


def test_no_rules_are_no_green(new_rig):
    rig = new_rig()
    rig.wait()
    assert [each.reason for each in rig.blindness().causes] == ["no_rules"]


def test_late_transactions_are_judged_one_by_one(new_rig):
    step = "RULE step MATCH (p:Part) WHERE previous(p.qty) IS NOT NULL REQUIRE p.qty - previous(p.qty) = 1;"
    rig = new_rig(step + "RULE never MATCH (p:Part) REQUIRE p.qty <> 2;")
    rig.settled(PARTS, part(1, qty=1))
    rig.settled(CUSTOMERS, change("c", 9000, {"id": 1}))
    rig.settled(PARTS, part(2000, qty=2), part(3000, qty=3))
    assert rig.changes() == [("opened", "Part:P1"), ("closed", "Part:P1")]
    assert (rig.store.state.tallies["never"].opened, rig.store.state.late) == (1, 2)


@pytest.fixture
def remapped(new_rig, tmp_path):
    """A shop, and a way to edit its mapping: with a reload, or with a restart."""

    def remapped(rules, how):
        file = tmp_path / "mapping.yaml"
        rig = new_rig(rules, watched=WatchedFile(file, load_mapping))
        rig.send(CUSTOMERS, change("c", 1, {"id": 1, "name": "Ada", "zip": 8010}))
        rig.send(ORDERS, change("c", 2, {"id": 7, "customer": 1}))
        rig.settled(PARTS, part(3, qty=-1))

        def edit(old, new):
            text = file.read_text()
            assert old in text
            file.write_text(text.replace(old, new))
            if how == "restart":
                rig.watched.refresh(forced=True)
                rig.restart()
            rig.worker.step(reloads=True)
            return rig.settled()

        return rig, edit

    return remapped


both_ways = pytest.mark.parametrize("how", ["reload", "restart"])


@both_ways
def test_what_the_mapping_no_longer_makes_is_removed(remapped, how):
    rig, edit = remapped(STOCKED, how)
    rig.send(PARTS, part(5000, "P2", qty=-1))
    rig.worker.step()  # It is read, and still waits.
    assert edit(MAPPING.splitlines()[-1], "").keys() == {"Customer:1", "Order:7", "Order:7/PLACED(customer)"}
    assert edit("    edges: [{label: PLACED, from: customers, column: customer}]\n", "").keys() == {
        "Customer:1",
        "Order:7",
    }
    assert edit("Customer, key: id", "Customer, key: id, properties: [name]")["Customer:1"] == (
        "Customer",
        {"name": "Ada"},
    )
    assert (rig.changes(), rig.letters()) == ([("opened", "Part:P1"), ("closed", "Part:P1")], [])


@both_ways
def test_what_it_newly_makes_is_blind_until_its_snapshot_has_come(remapped, how):
    rig, edit = remapped(STOCKED.replace("Part", "Item") + NAMED, how)
    assert "Part:P1" not in edit("node: Part", "node: Item")
    rig.send(PARTS, part(5000, "P2", qty=1))
    rig.restart()
    assert rig.blind(15_000) == {"stocked": ["needs_snapshot"]}
    assert '"data-collections": ["SCHEMA.parts"]' in rig.words()
    rig.send(PARTS, change("r", None, {"sku": "P1", "qty": -1}, ts=6000, snapshot="incremental"))
    assert rig.blind() == {"stocked": ["needs_snapshot"]}
    assert rig.blind(11_000) == {}
    assert rig.changes() == [("opened", "Item:P1")]


def test_a_new_property_blinds_only_the_rules_that_read_it(remapped):
    rig, edit = remapped(NAMED + "RULE coded MATCH (c:Customer) REQUIRE c.code > 0;", "reload")
    edit("Customer, key: id", "Customer, key: id, properties: {name: name, code: zip}")
    assert rig.blind() == {"coded": ["needs_snapshot"]}


def test_a_table_under_another_name_keeps_its_rows_and_a_bad_mapping_changes_nothing(remapped):
    rig, edit = remapped(STOCKED, "reload")
    rig.send(PARTS, part(5000, "P2", qty=1))
    rig.worker.step()
    graph = edit("  parts:", "  public.parts:")
    assert ({"Part:P1", "Part:P2"} <= graph.keys(), rig.blind(), rig.letters()) == (True, {}, [])
    assert (edit("tables:", "tables: ["), rig.blind()) == (graph, {"stocked": ["stale_rules"]})
