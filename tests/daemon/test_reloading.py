"""Rules and waivers that change under a running daemon."""

import os
import threading

import pytest

from graphwarden.api.rules import load_rules
from graphwarden.config.waivers import load_waivers
from graphwarden.daemon import watched_file, worker
from graphwarden.daemon.watched_file import WatchedFile
from snapshots.events.times import parse_time
from tests.kafka.broker import wait_until
from tests.stream.rig import put

ADULT = "RULE adult MATCH (p) REQUIRE p.age >= 18;"
NAMED = "RULE named MATCH (p) REQUIRE p.name IS NOT NULL FOR 1d;"
WAIVER = "waivers:\n- {rule: adult, element: %s, reason: known, expires: 2200-01-01T00:00:00Z}\n"


@pytest.fixture(autouse=True)
def quick_looks(monkeypatch):
    monkeypatch.setattr(watched_file, "LOOK_S", 0)


def replace_text(file, text):
    file.with_name(".draft").write_text(text)
    file.with_name(".draft").replace(file)


def failures(client):
    return {
        each.labels["file"]: each.value for each in client.samples() if each.name.endswith("reload_failed")
    }


def test_rules_come_and_go_and_a_bad_file_changes_nothing(running, source, tmp_path, caplog):
    (folder := tmp_path / "rules").mkdir()
    (folder / "a.rules").write_text(ADULT)
    source.send(put(1, "Al", props={"age": 3}))
    with running(WatchedFile(folder, load_rules, ".rules"), 1) as client:
        before = client.violations()
        replace_text(folder / "b.rules", "RULE named MATCH (p REQUIRE true;")
        wait_until(lambda: failures(client) == {"rules": 1})
        assert (client.is_ready(), client.by_rule("violations_open")) == (True, {"adult": 1})
        assert "b.rules:1:" in caplog.text
        replace_text(folder / "b.rules", NAMED)
        wait_until(lambda: client.by_rule("violations_open") == {"adult": 1, "named": 0})
        assert (failures(client), client.violations()) == ({"rules": 0}, before)
        assert client.by_rule("violations_pending") == {"adult": 0, "named": 1}
        (folder / "a.rules").unlink()
        wait_until(lambda: 'rule="adult"' not in client.get("/metrics")[1])
        assert client.violations() == []


def test_a_file_is_not_read_while_it_is_being_written_unless_forced(tmp_path):
    (file := tmp_path / "my.rules").write_text(ADULT + NAMED)
    watched = WatchedFile(file, load_rules)
    file.write_text(ADULT)
    assert not watched.refresh(forced=False)
    file.write_text(ADULT + NAMED + " ")
    assert [watched.refresh(forced=False) for _ in range(3)] == [False, True, False]
    assert len(watched.value) == 2
    file.write_text(ADULT)
    assert (watched.refresh(forced=True), len(watched.value)) == (True, 1)
    file.unlink()
    assert (watched.refresh(forced=True), watched.is_bad, len(watched.value)) == (False, True, 1)


def test_a_pipe_is_read_once(tmp_path):
    os.mkfifo(pipe := tmp_path / "pipe")
    threading.Thread(target=pipe.write_text, args=(ADULT,), daemon=True).start()
    watched = WatchedFile(pipe, load_rules)
    assert (watched.refresh(forced=True), watched.is_bad, len(watched.value)) == (False, False, 1)


def test_a_link_that_is_moved_is_a_change(tmp_path):
    for name, text in (("old", ADULT), ("new", NAMED)):
        (tmp_path / name).mkdir()
        (tmp_path / name / "my.rules").write_text(text)
    (tmp_path / "..data").symlink_to("old")
    (tmp_path / "my.rules").symlink_to("..data/my.rules")
    watched = WatchedFile(tmp_path, load_rules, ".rules")
    (tmp_path / "..data").unlink()
    (tmp_path / "..data").symlink_to("new")
    wait_until(lambda: watched.refresh(forced=False))
    assert [rule.name for rule in watched.value] == ["named"]


def test_waived_violations_are_counted_and_listed_apart_until_they_expire(
    running, source, tmp_path, monkeypatch
):
    def shown():
        lists = (
            {each["match"]["p"] for each in client.violations(waived=flag, limit=1)}
            for flag in ("false", "true")
        )
        counts = (client.by_rule(f"violations_{kind}")["adult"] for kind in ("open", "waived"))
        return *lists, *counts

    (file := tmp_path / "waivers.yaml").write_text(WAIVER % "Al")
    source.send(put(1, "Al"), put(1, "Bo"), put(1, "Cy"))
    with running(ADULT, 3, waivers=WatchedFile(file, load_waivers)) as client:
        assert shown() == ({"Bo", "Cy"}, {"Al"}, 2, 1)
        assert client.violations(waived="true")[0]["waiver"] == {
            "reason": "known",
            "expires": parse_time("2200-01-01"),
        }
        assert client.get("/api/v1/violations?waived=maybe")[0] == 400
        source.send(put(2, "Al", props={"age": 30}))
        wait_until(lambda: shown() == ({"Bo", "Cy"}, set(), 2, 0))
        replace_text(file, WAIVER % "Bo")
        wait_until(lambda: shown() == ({"Cy"}, {"Bo"}, 1, 1))
        replace_text(file, "waivers: [")
        wait_until(lambda: failures(client) == {"waivers": 1})
        assert shown() == ({"Cy"}, {"Bo"}, 1, 1)
        monkeypatch.setattr(worker, "wall_time", lambda: parse_time("2200-01-01"))
        wait_until(lambda: shown() == ({"Bo", "Cy"}, set(), 2, 0))
