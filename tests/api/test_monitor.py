import json
import subprocess
import sys
from datetime import UTC, date, datetime, timedelta
from decimal import Decimal
from uuid import UUID

import msgspec
import numpy as np
import pytest

import graphwarden
from graphwarden import (
    GraphwardenError,
    InvalidEventError,
    Monitor,
    RuleError,
    Waiver,
    Waivers,
    load_rules,
    parse_rules,
)
from tests.cli.files import ADULT, COMMAND, SHOP, node


@pytest.fixture
def monitor():
    with Monitor(parse_rules(ADULT)) as monitor:
        yield monitor


def brief(violations):
    return [(violation.ts, violation.change, violation.match["p"]) for violation in violations]


def test_every_public_name_exists_and_importing_loads_no_engine():
    assert all(getattr(graphwarden, name).__name__ == name for name in graphwarden.__all__)
    program = (
        "import sys, graphwarden; graphwarden.parse_rules(sys.argv[1]); sys.exit('numba' in sys.modules)"
    )
    assert subprocess.run([sys.executable, "-c", program, ADULT]).returncode == 0


def test_it_gives_the_lines_of_replay_however_it_is_fed():
    events = [json.loads(line) for line in SHOP[1].read_text().splitlines()]
    with Monitor(load_rules(SHOP[0])) as whole, Monitor(load_rules(str(SHOP[0]))) as piecemeal:
        changes = whole.feed(events)
        one_by_one = [change for event in events for change in piecemeal.feed([event], seal=False)]
        assert one_by_one + piecemeal.feed([]) == changes
    replayed = subprocess.run([*COMMAND, "replay", *SHOP], capture_output=True).stdout
    assert msgspec.json.Encoder().encode_lines(changes) == replayed


def test_events_are_sorted_and_judged_at_once(monitor):
    assert (monitor.clock, monitor.open_violations()) == (None, [])
    changes = monitor.feed(iter([node(2, "ann", age=18), node(3, "bob", age=1), node(1, "ann", age=17)]))
    assert brief(changes) == [(1, "opened", "ann"), (2, "closed", "ann"), (3, "opened", "bob")]
    assert (monitor.clock, brief(monitor.open_violations())) == (3, [(3, None, "bob")])


def test_calls_without_times_follow_one_another(monitor):
    assert brief(monitor.feed([node(None, "ann", age=17)])) == [(0, "opened", "ann")]
    assert brief(monitor.feed([node(None, "ann", age=18)])) == [(1, "closed", "ann")]


def test_a_state_inside_a_transaction_is_never_shown(monitor):
    assert monitor.feed([node(5, "ann")], seal=False) == []
    with pytest.raises(GraphwardenError, match="not judged yet"):
        monitor.open_violations()
    assert monitor.feed([node(5, "ann", age=18)]) == []


@pytest.mark.parametrize(
    ("bad", "cause"),
    [
        ({"op": "putt"}, '"op"'),
        ("text", "an event is a JSON object"),
        (node(5, "late"), "seal=False"),
        (node(7, "odd", age=object()), '"age"'),
    ],
)
def test_a_bad_event_is_named_and_its_call_changes_nothing(monitor, bad, cause):
    monitor.advance(5)
    with pytest.raises(InvalidEventError, match=cause) as raised:
        monitor.feed([node(6, "ann", age=1), bad])
    assert (raised.value.position, monitor.clock, monitor.advance(9)) == (1, 5, [])


def test_the_clock_fires_timers_and_only_goes_forward():
    with Monitor(parse_rules(ADULT.replace(";", " FOR 1d;"))) as monitor:
        monitor.feed([node(date(1970, 1, 1), "ann", age=1)])
        assert monitor.advance("1970-01-01T23:59") == []
        assert brief(monitor.advance(datetime(1970, 1, 3, tzinfo=UTC))) == [(86_400_000, "opened", "ann")]
        assert monitor.advance(monitor.clock) == []
        with pytest.raises(GraphwardenError, match="cannot go back"):
            monitor.advance(0)
        with pytest.raises(GraphwardenError, match="is not a time"):
            monitor.advance("soon")


@pytest.mark.parametrize(
    ("given", "held"),
    [
        (np.int32(7), 7),
        (np.bool_(True), True),
        (np.array([1.5, 2.5]), [1.5, 2.5]),
        (float("nan"), None),
        (np.datetime64("NaT"), None),
        (Decimal("2.50"), 2.5),
        (-(2**70), -(2**70)),
        ({10, 9, 2}, [2, 9, 10]),
        ({"b", "a"}, ["a", "b"]),
        ({"on": (date(2026, 1, 5),)}, {"on": ["2026-01-05"]}),
        (timedelta(milliseconds=3), 3),
        (UUID(int=0), "00000000-0000-0000-0000-000000000000"),
    ],
    ids=lambda value: type(value).__name__,
)
def test_python_values_become_json_values(monitor, given, held):
    [violation] = monitor.feed([node(0, "ann", age=given)])
    assert repr(violation.values["p.age"]) == repr(held)


def test_misuse_is_refused(monitor):
    with pytest.raises(TypeError, match="in a list"):
        monitor.feed(node(0, "ann"))
    with pytest.raises(TypeError, match="parse_rules"):
        Monitor(ADULT)
    with pytest.raises(TypeError, match="single rule in a list"):
        Monitor(parse_rules(ADULT)[0])
    with pytest.raises(TypeError, match="use load_rules"):
        parse_rules(SHOP[0])
    with pytest.raises(TypeError, match="networkx graph, not dict"):
        graphwarden.check_graph(parse_rules(ADULT), {})
    with pytest.raises(GraphwardenError, match="2 rules are named 'adult'"):
        Monitor(parse_rules(ADULT) * 2)
    with pytest.raises(RuleError, match="<rules>:1:"):
        parse_rules("RULE r MATCH (p)")
    monitor.close()
    with pytest.raises(GraphwardenError, match="closed"):
        monitor.feed([])


def test_failing_follows_tolerances_and_waivers():
    rules = parse_rules("RULE r MATCH (n) REQUIRE updated(n) > now() - n.life TOLERATE 50%;")
    puts = [{"ts": 0, "op": "put", "type": "node", "id": life, "props": {"life": life}} for life in (10, 20)]
    with Monitor(rules) as monitor:
        monitor.feed(puts)
        assert [change.ts for change in monitor.advance(15)] == [10]
        assert (monitor.cases(), monitor.failing()) == ({"r": 2}, [])
        monitor.advance(20)
        assert monitor.failing() == ["r"]
        waiver = Waiver(reason="known", expires=2**60, rule="r", elements=frozenset(["10"]))
        assert monitor.failing(Waivers([waiver])) == []
