"""Waivers that are tied to the values that were accepted."""

import html
import re
from pathlib import Path

import pytest

from graphwarden import load_waivers
from graphwarden.daemon.waived import Waived
from graphwarden.daemon.watched_file import WatchedFile
from snapshots.store.store import Store
from tests.cli.files import ADULT, node, write
from tests.console.graphs import edge
from tests.console.test_pages import tick
from tests.kafka.broker import wait_until


def waive(values, folder=Path()):
    entry = f"{{rule: adult, element: ann, values: {values}, reason: known, expires: 9999-01-01}}"
    (folder / "w.yaml").write_text(f"waivers:\n- {entry}\n")
    return folder / "w.yaml"


@pytest.mark.parametrize(
    ("age", "values", "status", "said"),
    [
        (5, "{p.age: 5.0}", 0, "1 violation waived"),
        (None, "{p.age: null}", 0, "1 violation waived"),
        (6, "{p.age: 5}", 1, "no longer waived: p.age is 6, and 5 was accepted"),
        ("5", "{p.age: 5}", 1, 'p.age is "5", and 5 was accepted'),
        (True, "{p.age: 1}", 1, "p.age is true"),
        (None, "{p.agee: null}", 1, "reads no value `p.agee`. Did you mean `p.age`?"),
        (5, "{}", 2, "names no value"),
        (5, "{p.age:5}", 2, "put a space after each colon"),
    ],
)
def test_check_goes_by_the_present_values(cli, age, values, status, said):
    files = write(ADULT, [node(0, "ann", age=5), node(1, "ann", age=age)])
    done = cli("check", *files, "--waivers", waive(values))
    assert (done.status, said in done.err, "covers nothing" in done.err) == (status, True, False)


@pytest.mark.parametrize(
    ("ages", "lines"),
    [
        ([5, 30], []),
        ([5, 6, 30], []),
        ([5, 6], [(1, "opened", 6)]),
        ([5, 30, 6, 5, 30], [(2, "opened", 6), (4, "closed", 6)]),
    ],
)
def test_replay_waives_a_closing_as_its_opening_and_looks_again_at_the_end(cli, ages, lines):
    files = write(ADULT, [node(ts, "ann", age=age) for ts, age in enumerate(ages)])
    done = cli("replay", *files, "--waivers", waive("{p.age: 5}"))
    assert [(each["ts"], each["change"], each["values"]["p.age"]) for each in done.lines] == lines
    assert done.status == bool(lines)


def counts(client):
    """Open and waived, once the metrics, the API and the console's index agree on them."""
    metrics = [client.metric(f"violations_{name}") for name in ("open", "waived")]
    listed = [len(client.violations(waived=flag)) for flag in ("false", "true")]
    is_indexed = bool(client.metric("violations_oldest_age_seconds")) == bool(metrics[0])
    return metrics if metrics == listed and is_indexed else None


def test_the_daemon_ends_a_waiver_while_the_violation_stays_open(running, source, tmp_path):
    def set_age(ts, age, expected):
        source.send(node(ts, "ann", age=age), tick(ts + 1))
        wait_until(lambda: client.metric("sealed_timestamp_seconds") == (ts + 1) / 1000)
        wait_until(lambda: counts(client) == expected)

    path = waive("{p.age: 5}", tmp_path)
    with running(ADULT, waivers=WatchedFile(path, load_waivers)) as client:
        set_age(1, 5, [0, 1])
        set_age(3, 6, [1, 0])
        [violation] = client.violations()
        assert "p.age is 6, and 5 was" in client.get(f"/console/violation?rule=adult&id={violation['id']}")[1]
        set_age(5, 5, [0, 1])
        set_age(7, 7, [1, 0])
        waive("{p.age: 7.0}", tmp_path)
        wait_until(lambda: counts(client) == [0, 1])
        assert client.metric("violations_opened_total") == 1
    with Store.open_read_only(tmp_path / "store") as store:  # As a restart finds it, before it has an engine.
        assert Waived(store, load_waivers(path), 0).counts() == {"adult": 1}
    with running(ADULT, waivers=WatchedFile(path, load_waivers)) as client:
        set_age(9, 30, [0, 0])
        set_age(11, 8, [1, 0])


def test_the_consoles_text_accepts_odd_values_and_ends_with_an_aggregate(running, source, tmp_path):
    rule = """RULE r MATCH (p:Person) LET age = now() - p.born
        REQUIRE SUM { (p)-[o:OWES]->() RETURN o.sum } < 1 OR p.odd = 0 OR age < 0;"""
    odd = ["null", None, 1e22, 2**70, {"a: b": "#\u2028\x7f\x85\N{GRINNING FACE} \"'"}]
    (path := tmp_path / "w.yaml").write_text("waivers: []")
    source.send(
        node(1, "ann", odd=odd, born=0), node(1, "bob", "Bank"), edge(1, "e", "ann", "OWES", "bob", sum=2)
    )
    source.send(tick(2))
    with running(rule, events=4, waivers=WatchedFile(path, load_waivers)) as client:
        [violation] = client.violations()
        page = client.get(f"/console/violation?rule=r&id={violation['id']}")[1]
        text = html.unescape(re.search("<pre>(  - rule.*?)</pre>", page, re.DOTALL)[1])
        path.write_text("waivers:\n" + text.replace('reason: ""', "reason: Known."))
        source.send(tick(3))
        wait_until(lambda: counts(client) == [0, 1])
        source.send(edge(4, "e", "ann", "OWES", "bob", sum=3), tick(5))
        wait_until(lambda: counts(client) == [1, 0])
