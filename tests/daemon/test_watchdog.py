"""No rule holds up the others for long, or takes all the memory."""

import pytest

from graphwarden.daemon import memory_guard
from graphwarden.daemon.budgets import Budgets
from graphwarden.daemon.memory import container_limit, resident_bytes
from graphwarden.daemon.watched_file import WatchedFile
from monitor.engine.activity import Step
from monitor.rules import load_rules
from snapshots.store.store import Store
from tests.kafka.broker import wait_until
from tests.stream.rig import edge, put

COUNT = 4_000
VITAL = "RULE vital MATCH (p) REQUIRE p.n >= 100;"
# Each would take minutes, and none yields a row.
CARELESS = "RULE careless MATCH (a), (b) WHERE jaro_winkler(a.s, b.s) + a.n * b.n < 0 REQUIRE false;"
SLOW = {
    "which no index serves": CARELESS,
    "the search for": "RULE careless MATCH (a)-->(h)<--(b) WHERE jaro_winkler(a.s, b.s) < 0 REQUIRE false;",
    "the comparison of pairs": "RULE careless MATCH (a) REQUIRE jaro_winkler(EARLIER(a.s), LATER(a.s)) >= 0;",
}


def star(ts=1):
    nodes = [put(ts, str(n), props={"n": n, "s": f"name {n}"}) for n in range(COUNT)]
    return [*nodes, *(edge(ts, f"e{n}", str(n), "0") for n in range(1, COUNT))]


def causes(client):
    return " ".join(each["message"] for each in client.status()["causes"])


@pytest.mark.parametrize("step", SLOW)
def test_a_slow_rule_is_suspended_with_its_slow_step_and_the_others_go_on(running, source, step):
    source.send(*star())
    with running(SLOW[step] + VITAL, events=2 * COUNT - 1, rule_budget_ms=300) as client:
        assert client.by_rule("violations_open") == {"careless": 0, "vital": 100}
        assert client.by_rule("rule_suspended") == {"careless": 1, "vital": 0}
        assert "over its budget of 300ms in" in causes(client)
        assert step in causes(client)


def test_a_rule_that_is_taken_out_while_it_runs_is_halted(running, source, tmp_path):
    (file := tmp_path / "a.rules").write_text(CARELESS + VITAL)
    with running(WatchedFile(file, load_rules), rule_budget_ms=3_600_000, max_delay_ms=300) as client:
        source.send(*star())
        wait_until(lambda: ("vital", "behind") in client.blind())
        file.write_text(VITAL)
        wait_until(lambda: client.by_rule("violations_open") == {"vital": 100}, 20)


def test_a_stop_gives_up_the_step_and_blames_no_rule(running, source, tmp_path):
    with running(CARELESS + VITAL, rule_budget_ms=3_600_000, max_delay_ms=300) as client:
        source.send(*star())
        wait_until(lambda: ("vital", "behind") in client.blind())
    with Store.open_read_only(tmp_path / "store") as store:
        assert (store.state.suspended, store.state.events) == ({}, 0)
    with running(VITAL, events=2 * COUNT - 1) as client:
        assert client.by_rule("violations_open") == {"vital": 100}


class Work:
    pass


def seconds_until_overdrawn(step_s, changes, size=0, share=1.0):
    """Of steps that each take so long, in which the rule runs for that share."""
    budgets, work, ticks = Budgets(10), Work(), round(step_s * 20)
    for tick in range(20 * 600):
        if tick % ticks == 0:
            step = Step(size)
        running = {work: step} if tick % ticks < share * ticks else {}
        if [*budgets.overdrawn(running, changes * (tick // ticks), 0.05)]:
            return round(tick / 20)
    return None


def test_a_budget_bounds_one_step_and_a_steady_debt_but_not_honest_work():
    assert seconds_until_overdrawn(step_s=600, changes=0) == 10
    assert seconds_until_overdrawn(step_s=600, changes=0, size=1_000_000) == 30
    assert seconds_until_overdrawn(step_s=4, changes=1, share=0.9) < 15
    assert seconds_until_overdrawn(step_s=4, changes=16_000) is None
    assert seconds_until_overdrawn(step_s=4, changes=1, share=0.3) is None
    assert seconds_until_overdrawn(step_s=20, changes=0, size=1_000_000, share=0.9) is None


@pytest.mark.skipif(not resident_bytes(), reason="needs /proc")
def test_a_rule_that_grows_is_suspended_before_the_limit(running, source):
    source.send(*star())
    limit = resident_bytes() + 700 * 2**20
    rules = f"RULE pairs MATCH (a), (b), (c) REQUIRE false;{VITAL}"
    with running(rules, 2 * COUNT - 1, max_memory=limit, most_rows=2**30, rule_budget_ms=60_000) as client:
        assert "memory is near its limit" in causes(client)
        assert client.by_rule("violations_open")["vital"] == 100
        wait_until(lambda: client.blind() == {("pairs", "suspended")})


def test_the_largest_rule_goes_first_and_then_the_reading(running, source, monkeypatch):
    used = [0]
    monkeypatch.setattr(memory_guard, "resident_bytes", lambda: used[0])
    source.send(*star())
    rules = f"RULE large MATCH (a) WHERE SAME a.s REQUIRE SAME a;{VITAL}"
    with running(rules, 2 * COUNT - 1, max_memory=4 * 2**20) as client:
        used[0] = 4 * 2**20
        wait_until(lambda: ("vital", "out_of_memory") in client.blind())
        assert client.by_rule("rule_suspended") == {"large": 1, "vital": 0}
        source.send(put(2, "late", props={"n": 0}))
        assert "the graph does not fit" in client.get("/readyz")[1]
        used[0] = 0
        wait_until(lambda: client.by_rule("violations_open")["vital"] == 101)


@pytest.mark.parametrize(
    ("membership", "files", "limit"),
    [
        ("0::/pod/app", {"pod/app/memory.max": "max", "pod/memory.max": "4096"}, 4096),
        ("0::/", {"memory.max": "8192"}, 8192),
        ("3:cpu:/a\n2:memory:/docker/a", {"memory/memory.limit_in_bytes": "512"}, 512),
        ("2:memory:/", {"memory/memory.limit_in_bytes": "9223372036854771712"}, None),
    ],
)
def test_the_container_s_limit(tmp_path, membership, files, limit):
    for name, text in {"cgroup": membership, **files}.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(f"{text}\n")
    assert container_limit(tmp_path / "cgroup", tmp_path) == limit
