"""Kills, full disks, damage and wrong folders."""

import subprocess
import sys
from contextlib import contextmanager
from pathlib import Path

import pytest

from snapshots.store.records import Commit
from snapshots.store.store import Store, StoreError
from tests.store.samples import events_in, nodes
from tests.store.writer import PARTITION

ROOT = Path(__file__).resolve().parents[2]


@contextmanager
def writer(*arguments):
    command = [sys.executable, "-m", "tests.store.writer", *map(str, arguments)]
    with subprocess.Popen(
        command, cwd=ROOT, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True
    ) as process:
        try:
            yield process
        finally:
            process.kill()


def whole_commits(store):
    count = store.state.events
    assert events_in(store) == list(nodes(0, count))
    assert list(map(int, store.changes())) == list(range(count))
    assert (store.offsets(), len(list(store.open_violations()))) == ({PARTITION: count}, 1)
    return count


def test_a_kill_leaves_whole_commits_and_all_that_were_confirmed(tmp_path):
    for commits in (1, 9, 70):
        with writer(tmp_path) as process:
            confirmed = [int(process.stdout.readline()) for _ in range(commits)]
        with Store.open_read_only(tmp_path) as store:
            assert whole_commits(store) >= confirmed[-1]


@pytest.mark.slow
def test_readers_see_whole_commits_while_the_writer_flushes(tmp_path):
    with writer(tmp_path) as process:
        process.stdout.readline()
        seen = 0
        while seen < 400:
            assert not process.poll(), process.stderr.read()
            with Store.open_read_only(tmp_path) as store:
                assert store.state.events >= seen
                seen = whole_commits(store)


def test_a_failed_write_stops_the_writer_with_the_cause_and_leaves_no_half(tmp_path):
    with writer(tmp_path, 9, 3_500_000) as process:
        confirmed, message = process.communicate()
    assert "cannot write to the store" in message
    assert "File too large" in message
    with Store.open(tmp_path) as store:
        assert whole_commits(store) == int(confirmed.split()[-1]) == 3


def test_a_second_writer_is_refused_until_the_first_is_gone(tmp_path):
    with Store.open(tmp_path), writer(tmp_path) as second:
        assert "in use by another process" in second.communicate()[1]
    Store.open(tmp_path).close()


def flip_a_byte(file):
    data = bytearray(file.read_bytes())
    data[len(data) // 3] ^= 0xFF
    file.write_bytes(data)


@pytest.mark.parametrize("reopen", [Store.open, Store.open_read_only])
@pytest.mark.parametrize("damage", [flip_a_byte, Path.unlink])
@pytest.mark.parametrize("files", ["*.sst", "MANIFEST-*", "CURRENT"])
def test_damage_is_an_error_and_never_a_shorter_history(tmp_path, files, damage, reopen):
    with Store.open(tmp_path) as store:
        store.commit(Commit(nodes(0, 5000, name="x")))
    Store.open(tmp_path).close()
    damage(max(tmp_path.glob(files)))
    with pytest.raises(StoreError, match=str(tmp_path)), reopen(tmp_path) as store:
        events_in(store)


def test_damage_amid_the_write_ahead_log_does_not_drop_later_commits(tmp_path):
    with writer(tmp_path, 5) as process:  # Too few for a flush, which would start another log.
        assert process.wait() == 0
    flip_a_byte(max(tmp_path.glob("*.log")))
    with pytest.raises(StoreError, match="Corruption"):
        Store.open(tmp_path)


@pytest.mark.parametrize(
    ("name", "text", "cause"),
    [
        ("notes.txt", "mine", "not a Graphwarden store"),
        ("GRAPHWARDEN", "format 2\n", "has format 2, .* upgrade Graphwarden"),
        ("GRAPHWARDEN", "", "damaged"),
    ],
)
@pytest.mark.parametrize("reopen", [Store.open, Store.open_read_only])
def test_a_folder_that_is_not_ours_is_left_as_it_is(tmp_path, reopen, name, text, cause):
    (tmp_path / name).write_text(text)
    with pytest.raises(StoreError, match=cause):
        reopen(tmp_path)
    assert [file.name for file in tmp_path.iterdir()] == [name]
