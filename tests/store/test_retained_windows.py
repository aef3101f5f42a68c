"""`check` on a store agrees with its writer on a window that reaches back beyond retention."""

import json

import pytest

from snapshots.store.store import Store
from tests.console.test_pages import listed, page
from tests.console.test_present import without_daemon
from tests.daemon.logs import left_open, random_log, replayed
from tests.daemon.test_recording import SHORT, record

FOREVER = "RULE steady MATCH (n) ACROSS 1 TO FOREVER WHERE SAME n REQUIRE SAME n.n;"


@pytest.mark.parametrize("at", [None, 88])
def test_check_takes_the_saved_window(cli, tmp_path, caplog, at):
    log = random_log(1, 200, 80)
    record(tmp_path / "store", FOREVER, log, 90, storage=SHORT)
    with Store.open_read_only(tmp_path / "store") as store:
        assert store.base is not None
    (tmp_path / "r.rules").write_text(FOREVER)
    done = cli(
        "check", str(tmp_path / "r.rules"), str(tmp_path / "store"), *(["--at", str(at)] if at else [])
    )
    found = [*map(json.loads, done.out.splitlines())]
    assert {each["id"] for each in found} == {*left_open(replayed(FOREVER, log, at or 90))} != set()
    assert "partial" not in done.err + caplog.text
    with without_daemon(tmp_path / "store") as client:
        assert sorted(listed(page(client, "rule", name="steady"))) == sorted(
            each["match"]["n"] for each in found
        )
    (tmp_path / "r.rules").write_text(FOREVER.replace("steady", "new"))
    other = cli("check", str(tmp_path / "r.rules"), str(tmp_path / "store"))
    assert ("partial" in other.err + caplog.text, len(other.out.splitlines()) < len(found)) == (True, True)
