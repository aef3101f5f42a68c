"""The miner beside a running daemon."""

import os
import re
import subprocess
import sys
from dataclasses import replace
from types import SimpleNamespace

import msgspec
import pytest

from graphwarden.api.rules import load_rules
from graphwarden.daemon import watched_file
from graphwarden.daemon.mining import process, scheduler, settings
from graphwarden.daemon.mining.job import MiningJob
from graphwarden.daemon.mining.selection import Outcome, choose
from graphwarden.daemon.mining.settings import MiningSettings
from graphwarden.daemon.watched_file import Watched, WatchedFile
from graphwarden.history.mining_state import (
    Candidate,
    MiningState,
    candidates,
    read_mining_state,
    write_mining_state,
)
from mining.guarantees import Guarantees
from monitor.engine.waivers.waivers import Waiver, Waivers
from monitor.reasoning import has_solver
from snapshots.store.records import Commit, Intake
from snapshots.store.store import Store
from tests.cli.conftest import cli
from tests.console.test_pages import page, words
from tests.kafka.broker import wait_until
from tests.stream.rig import put

__all__ = ["cli"]

MINE = "RULE mine MATCH (p:Person) REQUIRE p.zip < 11;"
OFTEN = MiningSettings(every_ms=20, kinds=("gfd",))
SELDOM = replace(OFTEN, every_ms=3_600_000)


def person(ts, number, city=None):
    props = {"zip": number % 12, "city": city or f"city {number % 6}"}
    return put(ts, f"p{number}", labels=["Person"], props=props)


def tick(ts):
    return {"ts": ts, "op": "tick"}


@pytest.fixture
def people(source):
    """The zip gives the city."""
    source.send(*(person(1, number) for number in range(240)), tick(2))


@pytest.fixture
def in_process(monkeypatch):
    """The same survey of a snapshot, without the seconds that a new interpreter takes."""

    class Run:
        started_s = 0.0

        def __init__(self, path, mining):
            with Store.open_read_only(path) as store:
                self.result = MiningJob(store, mining).outcome()

        def close(self):
            pass

    monkeypatch.setattr(scheduler, "MiningProcess", Run)
    for module in ("graphwarden.daemon.mining.job", "mining.output.cover"):
        monkeypatch.setattr(f"{module}.SECONDS_FOR_A_PROOF", 60)


def zip_rule(client):
    wait_until(lambda: any("zip_city" in name for name in client.by_rule("candidate_support")), 600)
    return next(name for name in client.by_rule("candidate_support") if "zip_city" in name)


def runs(client):
    return {
        each.labels["outcome"]: each.value
        for each in client.samples()
        if each.name == "graphwarden_mining_runs_total"
    }


def test_a_process_finds_rules_that_are_watched_and_outlive_a_restart(running, source, people, tmp_path):
    with Store.open(tmp_path / "store") as store:
        write_mining_state(
            store, MiningState(last_active_ms=0)
        )  # One run is due, and no other changes the candidates.
    with running(MINE, 240, mining=SELDOM) as client:
        name = zip_rule(client)
        assert client.by_rule("candidate_support")[name] == 240
        assert client.by_rule("candidate_confidence_ratio")[name] == 1
        assert client.metric("mining_last_success_timestamp_seconds") > 0
        source.send(person(3, 7, "elsewhere"), tick(4))
        wait_until(lambda: client.by_rule("violations_open")[name] == 20)
        before = client.violations(), client.metric("mining_rules_found_total")
    with Store.open_read_only(tmp_path / "store") as store:
        assert 'origin: "mined"' in store.rules()[name]
        assert all("origin" not in each.text for each in candidates(store))
        changes = store.state.changes
    with running(MINE, mining=SELDOM) as client:
        assert (client.violations(), client.metric("mining_rules_found_total")) == before
    with running(MINE) as client:
        assert (client.by_rule("violations_open"), client.by_rule("candidate_support")) == ({"mine": 20}, {})
    with Store.open_read_only(tmp_path / "store") as store:
        assert (candidates(store), store.state.changes) == ((), changes + 20)


def test_a_candidate_keeps_its_name_until_its_confidence_falls(
    running, source, people, in_process, cli, tmp_path
):
    with running(MINE, 240, mining=OFTEN) as client:
        name = zip_rule(client)
        source.send(*(person(3, number, f"odd {number}") for number in range(18)), tick(4))
        wait_until(lambda: client.by_rule("candidate_confidence_ratio")[name] == pytest.approx(0.925))
        assert client.metric("mining_rules_retired_total") == 0
        source.send(*(person(5, number, f"odd {number}") for number in range(30)), tick(6))
        wait_until(lambda: name not in client.by_rule("violations_open"))
        assert client.metric("mining_rules_retired_total") == 1
        assert name not in {each["rule"] for each in client.violations()}
        source.send(*(person(7, number) for number in range(30)), tick(8))
        wait_until(lambda: client.by_rule("candidate_confidence_ratio").get(name) == 1)
    assert cli("store", "verify", str(tmp_path / "store")).status == 0


def test_an_adopted_candidate_is_the_users_rule(
    running, source, people, in_process, cli, tmp_path, monkeypatch
):
    monkeypatch.setattr(watched_file, "LOOK_S", 0)
    (file := tmp_path / "my.rules").write_text(MINE)
    source.send(person(3, 7, "elsewhere"), tick(4))
    store = ("--store", str(tmp_path / "store"))
    with running(WatchedFile(file, load_rules), 241, mining=OFTEN) as client:
        name = zip_rule(client)
        listed = cli("mine", "candidates", *store).out
        assert f"// support 240, confidence 0.9958, open violations 20\nRULE {name} " in listed
        assert f"did you mean `{name}`" in cli("mine", "adopt", name[:-1], "--rules", str(file), *store).err
        before = client.violations(rule=name, current="false")
        assert "origin" not in client.get(f"/console/rule?name={name}")[1]
        assert cli("mine", "adopt", name, "--rules", str(file), *store).status == 0
        wait_until(lambda: name not in client.by_rule("candidate_support"))
        assert client.by_rule("violations_open")[name] == 20
        assert client.metric("mining_rules_retired_total") == 0
        assert client.violations(rule=name, current="false") == [
            each | {"severity": "warning"} for each in before
        ]
        assert client.by_rule("violations_closed_total")[name] == 0
        again = cli("mine", "adopt", name, "--rules", str(file), *store)
        assert (again.status, "already has a rule" in again.err) == (2, True)
    with Store.open_read_only(tmp_path / "store") as opened:
        assert "origin" not in opened.rules()[name]
    assert cli("store", "verify", str(tmp_path / "store")).status == 0


@pytest.mark.parametrize("mining", [None, SELDOM])
def test_a_pasted_candidate_is_the_users_rule_whatever_it_says(running, people, in_process, tmp_path, mining):
    with running(MINE, 240, mining=OFTEN) as client:
        name = zip_rule(client)
        assert name not in page(client)
    with Store.open_read_only(tmp_path / "store") as store:
        text = store.rules()[name]
    with running(MINE + text, mining=mining) as client:
        assert name in page(client)
        assert f'origin="user",rule="{name}"' in client.get("/metrics")[1]
    with Store.open_read_only(tmp_path / "store") as store:
        assert name not in [each.name for each in candidates(store)]


def test_the_console_says_how_the_miner_is_doing(running, source, people, in_process, monkeypatch):
    with running(MINE, 240) as client:
        assert "Mining is off" in page(client, "candidates")
    with running(MINE, mining=OFTEN) as client:
        name = zip_rule(client)
        run = SimpleNamespace(result=None, started_s=0.0, close=lambda: None)
        monkeypatch.setattr(scheduler, "MiningProcess", lambda *_: run)
        source.send(person(3, 7, "elsewhere"), tick(4))
        wait_until(lambda: "The miner is running" in page(client, "candidates"))
        run.result = "no memory"
        wait_until(lambda: "last run failed: no memory" in words(page(client, "candidates")))
    waiver = Waiver(reason="Known.", expires=2**50, rule=name, elements=frozenset(["p7"]))
    with running(MINE, mining=SELDOM, waivers=Watched(Waivers([waiver]))) as client:
        shown = words(page(client, "candidates"))
        assert re.search(r"Confidence 100% as mined at \S+ \S+ UTC 19 open violations now, 1 waived", shown)


@pytest.mark.skipif(not has_solver(), reason="needs z3")
def test_what_the_users_rules_imply_is_not_proposed(running, people, in_process):
    own = "RULE own MATCH (x:Person) WHERE SAME x.zip REQUIRE SAME x.city;"
    with running(own, 240, mining=OFTEN) as client:
        wait_until(lambda: client.by_rule("candidate_support"))
        assert not any("zip_city" in name for name in client.by_rule("candidate_support"))


def test_rules_over_time_are_mined_and_scored_at_their_step(running, source, in_process):
    for hour in range(6):
        source.send(*(put(hour * 3_600_000, f"p{n}", labels=["P"], props={"dose": n % 9}) for n in range(90)))
    source.send(tick(5 * 3_600_000 + 1))
    with running(MINE, 540, mining=replace(OFTEN, kinds=("tgfd",), max_candidates=1)) as client:
        wait_until(lambda: client.by_rule("candidate_support"), 600)
        [name] = client.by_rule("candidate_support")
        source.send(put(5 * 3_600_000 + 9, "p0", labels=["P"], props={"dose": 99}), tick(5 * 3_600_000 + 10))
        wait_until(lambda: client.by_rule("violations_opened_total")[name])


@pytest.mark.parametrize(
    ("program", "reason"),
    [
        ("raise MemoryError('too big')", "MemoryError: too big"),
        ("import os; os.kill(os.getpid(), 9)", "signal 9"),
        ("print('nonsense')", "cannot be read"),
        ("import time; time.sleep(600)", "had not finished"),
        (None, "could not be started"),
    ],
)
def test_monitoring_goes_on_whatever_becomes_of_a_run(
    running, source, people, monkeypatch, caplog, program, reason, tmp_path
):
    monkeypatch.setattr(
        process, "COMMAND", (sys.executable, "-c", program) if program else (tmp_path / "absent",)
    )
    if "finished" in reason:
        monkeypatch.setattr(settings, "_SPARE_S", 0.2)
    mining = replace(OFTEN, time_limit_ms=1)
    with running(MINE, 240, mining=mining) as client:
        wait_until(lambda: runs(client)["failed"])
        source.send(person(3, 251), tick(4))
        wait_until(lambda: client.by_rule("violations_open") == {"mine": 21})
        assert (client.is_ready(), client.metric("mining_last_run_failed"), runs(client)["succeeded"]) == (
            True,
            1,
            0,
        )
    assert reason in caplog.text


def test_a_suspended_candidate_is_retired_for_good(running, people, tmp_path, monkeypatch):
    text = "RULE vast MATCH (a:Person), (b:Person) REQUIRE a.zip < b.zip;"
    outcome = msgspec.json.encode(Outcome((Candidate("vast", text, "gfd", 9, 1.0),), {})).decode()
    monkeypatch.setattr(process, "COMMAND", (sys.executable, "-c", f"print({outcome!r})"))
    with running(MINE, 240, mining=OFTEN, most_rows=1000) as client:
        wait_until(lambda: runs(client)["succeeded"] >= 2)
        assert client.by_rule("violations_open") == {"mine": 20}
        assert [client.metric(f"mining_rules_{what}_total") for what in ("found", "retired")] == [1, 1]


def test_the_process_ends_without_its_daemon(tmp_path):
    done = subprocess.run(
        [*process.COMMAND, str(os.getppid()), tmp_path, "{}"], capture_output=True, timeout=600
    )
    assert (done.returncode, done.stderr) == (1, b"")


def test_a_restart_keeps_the_schedule_and_a_damaged_ledger_stops_nothing(
    running, people, in_process, tmp_path
):
    with Store.open(tmp_path / "store") as store:
        store.commit(Commit(intake=Intake(notes={b"M": b"{"})))
        assert read_mining_state(store) == MiningState()
        write_mining_state(store, MiningState(last_active_ms=0))
    with running(MINE, 240, mining=SELDOM) as client:
        wait_until(lambda: runs(client)["succeeded"] == 1)


def test_holders_keep_their_places_unless_they_fall_short_or_are_outranked():
    def rules(*names, confidence=1.0, support=9):
        return [Candidate(name, "", "gfd", support, confidence) for name in names]

    def chosen(cap, searched):
        holders = [*rules("old", "low"), *rules("weak", confidence=0.89), *rules("rare", support=4)]
        mining = replace(OFTEN, max_candidates=cap)
        outcome = choose(holders, rules("new", "next"), ["new", "next", "low"], mining, searched)
        return [each.name for each in outcome.candidates], set(outcome.retired) - {"weak", "rare"}

    assert chosen(9, ["gfd"]) == (["new", "next", "low", "old"], set())
    assert chosen(2, ["gfd"]) == (["new", "low"], {"old"})
    assert chosen(2, []) == (["low", "old"], set())


def test_a_run_admits_rules_on_values_and_none_that_the_mapping_guarantees(running, source, tmp_path):
    sizes = (f"{n % 40 + 1}{' oz' * (n % 3 == 0)}" for n in range(240))
    rows = ({"id": f"k{n}", "size": size} for n, size in enumerate(sizes))
    source.send(*(put(1, row["id"], labels=["Can"], props=row) for row in rows), tick(2))
    with running(MINE, 240):
        pass
    mapped = replace(SELDOM, guarantees=Guarantees((("Can", ("id",)),)))

    def found(mining):
        run = process.MiningProcess(tmp_path / "store", mining)
        wait_until(lambda: run.result is not None, 120)
        return {each.name.rsplit("_", 1)[0]: each for each in run.result.candidates}

    candidates = found(mapped)
    assert candidates["can_size_type"].confidence == pytest.approx(2 / 3)
    assert "can_id_key" not in candidates
    with Store.open_read_only(tmp_path / "store") as store:
        strict = MiningJob(store, replace(SELDOM, confidence=0.9)).outcome().candidates
    assert {"can_id_key"} == {each.name.rsplit("_", 1)[0] for each in strict} & {
        "can_id_key",
        "can_size_type",
    }
