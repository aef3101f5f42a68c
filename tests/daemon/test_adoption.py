"""Candidates on their way into users' files."""

import pytest

from graphwarden.api.rules import load_rules
from graphwarden.daemon.mining.adoption import AdoptionError, adopt
from graphwarden.history.mining_state import Candidate, MiningState, write_mining_state
from monitor.language.printer import rule_text
from snapshots.errors import GraphwardenError
from snapshots.store.records import Commit
from snapshots.store.store import Store

OWN = "RULE own MATCH (p)\nREQUIRE p.age > 0; // Größe"
CANDIDATES = tuple(
    Candidate(name, f'RULE {name}\n  MATCH (p)\n  REQUIRE p.city = "{city}";', "gfd", 9, 1.0)
    for name, city in (("west", "Wörgl"), ("east", "Łódź"))
)


@pytest.fixture
def store(tmp_path):
    with Store.open(tmp_path / "store") as store:
        write_mining_state(store, MiningState(CANDIDATES))
        store.commit(Commit(rules={each.name: rule_text(each.watched()) for each in CANDIDATES}))
        yield store


@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252"])
def test_a_file_keeps_its_bytes_its_mode_and_its_link(store, tmp_path, encoding, line_end):
    (file := tmp_path / "real").write_bytes(before := OWN.replace("\n", line_end).encode(encoding))
    file.chmod(0o640)
    (link := tmp_path / "my.rules").symlink_to(file)
    adopt("west", store, link)
    assert rule_text(load_rules(link)[1]) == CANDIDATES[0].text
    assert (file.read_bytes()[: len(before)], file.stat().st_mode & 0o777) == (before, 0o640)


def test_a_folder_gets_a_file_for_adopted_rules(store, tmp_path):
    (folder := tmp_path / "rules").mkdir()
    (folder / "own.rules").write_text(OWN, "utf-8")
    assert {adopt(name, store, folder) for name in ("west", "east")} == {folder / "adopted.rules"}
    assert [rule.name for rule in load_rules(folder)] == ["west", "east", "own"]
    assert len([*folder.iterdir()]) == 2


def test_a_file_that_cannot_take_the_rule_is_left_alone(store, tmp_path):
    (file := tmp_path / "my.rules").write_text(OWN, "cp1252")
    with pytest.raises(AdoptionError, match="save it as UTF-8"):
        adopt("east", store, file)
    assert file.read_text("cp1252") == OWN
    file.write_text("RULE half MATCH")
    with pytest.raises(GraphwardenError, match=r"my\.rules:1"):
        adopt("east", store, file)
    assert file.read_text() == "RULE half MATCH"
