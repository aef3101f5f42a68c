"""`store ...` and time travel, on a store whose writer has it open."""

import json
from pathlib import Path

import pytest
from rocksdict import Options, Rdict

from graphwarden.persistence.checkpoint_policy import StorageSettings
from ingest.decoding.objects import encode_event
from snapshots.events.batch import EventBatch
from snapshots.events.event import Event, Op
from snapshots.store import keys
from snapshots.store.records import Commit, DeadLetter, Intake
from snapshots.store.segments import encode_segment
from snapshots.store.store import Store
from tests.daemon.logs import ALL_RULES, KEY, ORDERED, STEADY, between, random_log, record, replayed

LOG, END = random_log(5, 300, 100), 104
FINITE_RULES = ORDERED + STEADY + KEY


def write_log(name, events):
    Path(name).write_bytes(b"".join(encode_event(event) + b"\n" for event in events))


@pytest.fixture
def stores(cli):
    """`all` keeps everything, and `cut` some 20 ms."""
    write_log("log.jsonl", LOG)
    Path("all.rules").write_text(ALL_RULES)
    Path("finite.rules").write_text(FINITE_RULES)
    record(Path("all"), KEY, LOG, END, 20, storage=StorageSettings(checkpoint_events=20))
    record(Path("cut"), KEY, LOG, END, 20, storage=StorageSettings(checkpoint_events=20, retention_ms=20))
    with Store.open(Path("all")) as whole, Store.open(Path("cut")) as cut:
        yield whole, cut


def graph_of(*logs):
    """By the manual's rules, for the puts and deletes that these logs hold."""
    graph = {}
    for event in (event for log in logs for event in log if event["op"] != "tick"):
        graph[event["type"], event["id"]] = {name: event.get(name) for name in ("props", "from", "to")}
        if event["op"] == "delete":
            del graph[event["type"], event["id"]]
        if event.get("detach"):
            graph = {
                key: each for key, each in graph.items() if event["id"] not in (each["from"], each["to"])
            }
    return graph


def lines_until(ts):
    return [json.loads(encode_event(event)) for event in between(LOG, 0, ts)]


def test_check_and_replay_of_new_rules_on_a_store_give_what_its_log_gives(cli, stores):
    for at in (0, 33, 71, 99, END):
        assert (
            cli("check", "all.rules", "all", "--at", at)[:2]
            == cli("check", "all.rules", "log.jsonl", "--at", at)[:2]
        )
    for store in ("all", "cut"):
        assert cli("check", "finite.rules", store, "--at", 97) == cli(
            "check", "finite.rules", "log.jsonl", "--at", 97
        )
    assert cli("replay", "all.rules", "all").lines == replayed(ALL_RULES, LOG, END)


def test_behind_retention_is_an_error_and_a_window_that_reaches_there_is_flagged(cli, stores, caplog):
    judging = ["check all.rules cut --at", "replay all.rules cut --until"]
    looking = ["export cut --at", "diff cut --from", "history cut --from", "history cut --node a --to"]
    for command in (*judging, *(f"store {each}" for each in looking)):
        outcome = cli(*command.split(), stores[1].base.sealed - 1)
        assert (outcome.status, outcome.out) == (2, ""), command
        assert "before the oldest time that retention has kept" in outcome.err
    cli("check", "all.rules", "cut")
    assert [message.split(":")[1] for message in caplog.messages] == [" rule rising is partial for good"]


def test_export_gives_the_graph_of_any_time_and_diff_leads_from_any_to_any(cli, stores):
    for first, second in ((-5, 40), (40, 41), (90, 30), (50, 50), (60, 10_000)):
        exported = cli("store", "export", "all", "--at", first).lines
        assert graph_of(exported) == graph_of(lines_until(first))
        events = cli("store", "diff", "all", "--from", first, "--to", second).lines
        before, after = graph_of(exported), graph_of(lines_until(second))
        assert graph_of(exported, events) == after
        assert len(events) == sum(before.get(key) != after.get(key) for key in before | after)


def test_diff_tells_values_apart_as_rules_do(cli):
    states = [{"a": 1, "b": 1}, {"b": 1, "a": 1}, {"a": True, "b": 1}]
    log = EventBatch.of(Event(ts, Op.PUT_NODE, "n", props=props) for ts, props in enumerate(states))
    record(Path("s"), KEY, log, 2)
    assert [len(cli("store", "diff", "s", "--from", 0, "--to", to).lines) for to in (1, 2)] == [0, 1]


def test_an_exported_log_replays_as_its_store_does(cli, stores):
    for store in ("all", "cut"):
        assert cli("store", "export", store, "--log", "--output", "out.jsonl").status == 0
        assert (
            cli("replay", "finite.rules", "out.jsonl").lines
            == cli("replay", "finite.rules", store).lines
            != []
        )


@pytest.mark.parametrize(("format_", "output"), [("graphml", "graph.graphml"), ("neo4j-csv", "graph")])
def test_other_formats_hold_the_same_graph(cli, stores, format_, output):
    assert cli("store", "export", "all", "--format", format_, "--output", output).status == 0
    Path("edges.rules").write_text("RULE e MATCH (a)-[:R]->(b) REQUIRE a.n + b.n < 0;")
    exported, stored = (cli("check", "edges.rules", name).lines for name in (output, "all"))
    assert (
        [(each["match"], each["values"]) for each in exported]
        == [(each["match"], each["values"]) for each in stored]
        != []
    )


def test_history_is_cut_by_time_rule_violation_or_element(cli, stores):
    changes = replayed(KEY, LOG, END)
    assert cli("store", "history", "all", "--rule", "key").lines == changes
    assert "no rule named 'kee'" in cli("store", "history", "all", "--rule", "kee").err
    for first in (0, stores[0].checkpoints.all[1].sealed, 70):
        found = cli(
            "store", "history", "all", "--from", first, "--to", 90, "--violation", changes[0]["id"]
        ).lines
        assert found == [
            each for each in changes if first <= each["ts"] <= 90 and each["id"] == changes[0]["id"]
        ]
    of_a = [each for each in lines_until(END) if each["id"] == "a"]
    assert cli("store", "history", "all", "--node", "a").lines == of_a
    expected, exists = [], False
    for each in lines_until(END):
        if each["id"] == "ab" or (exists and each.get("detach") and each["id"] in "ab"):
            expected.append(each)
            exists = each["id"] == "ab"
    assert cli("store", "history", "all", "--edge", "ab").lines == expected


def test_info_for_programs_and_for_people(cli, stores):
    (info,) = cli("store", "info", "cut").lines
    assert (info["first"], info["sealed"], info["events"]["total"]) == (stores[1].base.sealed, END, 300)
    assert info["events"]["kept"] == len(between(LOG, info["first"] + 1, END))
    assert info["rules"]["key"]["opened"] == sum(
        each["change"] == "opened" for each in replayed(KEY, LOG, END)
    )
    assert "300, of which" in cli("store", "info", "cut", "--format", "table").out


@pytest.mark.parametrize(
    "command", ["info", "info --format table", "export", "diff --from 0", "history", "verify"]
)
def test_an_empty_store_is_no_error_and_another_folder_is(cli, command):
    Store.open(Path("empty")).close()
    assert cli("store", *command.split(), "empty").status == 0
    assert cli("store", *command.split(), "absent")[::2] == (2, "absent: not a Graphwarden store\n")


def test_dead_letters_are_listed_and_can_be_sent_again(cli):
    timeless = b'{"op": "put", "type": "node", "id": "a", "props": {"n": 0.10}}'
    raws = [("bad", b"\xff{"), ("stale", timeless), ("future", b'{"op": "tick", "ts": 9}')]
    with Store.open(Path("s")) as store:
        letters = [DeadLetter(kind, "why", "t", 1, 40, 2, 777, raw) for kind, raw in raws]
        store.commit(Commit(intake=Intake(dead_letters=letters)))
        bad, stale, _ = cli("store", "dead-letters", "s").lines
    place = {"topic": "t", "partition": 1, "offset": 40, "line": 2, "timestamp": 777}
    assert bad == {"number": 0, "kind": "bad", "reason": "why", **place, "raw_base64": "/3s="}
    assert cli("store", "dead-letters", "s", "--kind", "stale").lines == [stale]
    assert stale["raw"] == timeless.decode()
    resent = cli("store", "dead-letters", "s", "--raw", "--from", 1).lines
    assert resent == [{**json.loads(timeless), "ts": 777}, {"op": "tick", "ts": 9}]


def test_a_change_record_comes_back_as_it_came(cli):
    raws = [b'{"op": "u", "after": {"n": 0.10}, "source": {"table": "t"}}', b'{"sku":  "P1"}']
    with Store.open(Path("s")) as store:
        letters = [DeadLetter("bad", "why", "t", 1, 40, 1, 777, raw) for raw in raws]
        store.commit(Commit(intake=Intake(dead_letters=letters)))
    assert cli("store", "dead-letters", "s", "--raw").out.encode().splitlines() == raws


def test_a_backup_is_a_store_that_a_second_log_continues(cli, stores):
    assert cli("store", "backup", "cut", "copy").status == cli("store", "verify", "copy").status == 0
    for target in ("copy", "log.jsonl", "cut/inside"):
        assert cli("store", "backup", "cut", target).status == 2
    with Store.open_read_only(Path("copy")) as copy:
        assert list(copy.entries()) == list(stores[1].entries())
    later = [Event(200, Op.PUT_NODE, name, props={"n": 9}) for name in "yz"]
    write_log("later.jsonl", later)
    Path("key.rules").write_text(KEY)
    continued = cli("replay", "key.rules", "later.jsonl", "--store", "copy")
    assert (continued.status, continued.lines) == (1, replayed(KEY, EventBatch.of([*LOG, *later]), 200)[-2:])
    assert cli("replay", "key.rules", "later.jsonl", "--store", "copy").status == 2


@pytest.mark.parametrize(
    ("prefix", "value", "cause"),
    [
        (keys.EVENTS, None, "events after the first 0 are missing"),
        (keys.CHANGES, None, "violation changes after the first 0 are missing"),
        (keys.JOURNAL, None, "rule changes after the first 0 are missing"),
        (keys.PARTS, None, "a part of checkpoint 0 is missing"),
        (keys.OPEN, None, "has opened, and is not listed as open"),
        (keys.EVENTS, encode_segment(EventBatch.of([Event(0, Op.TICK)] * 20)), "where a replay gives"),
        (keys.EVENTS, b"no segment", "the store is damaged"),
    ],
    ids=lambda each: each[:30] if isinstance(each, str) else "",
)
def test_verify_names_what_is_wrong(cli, prefix, value, cause):
    log = EventBatch.of([*LOG, *(Event(END, Op.PUT_NODE, name, props={"n": 9}) for name in "yz")])
    record(Path("s"), KEY, log, END, 20, storage=StorageSettings(checkpoint_events=20))
    rocks = Rdict("s", Options(raw_mode=True))
    key = next(rocks.keys(from_key=prefix))
    rocks.delete(key) if value is None else rocks.put(key, value)
    rocks.close()
    outcome = cli("store", "verify", "s")
    assert (outcome.status, cause in outcome.err) == (2, True), outcome.err
