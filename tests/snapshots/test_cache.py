"""The kernel cache follows the source that was imported."""

import os
import shutil
import subprocess
import sys

import pytest

from snapshots.native import cache

PROGRAM = """
import pathlib, sys
from snapshots.sample import answer
if sys.argv[1:]:
    pathlib.Path("snapshots/number.py").write_text(f"NUMBER = {sys.argv[1]}")
print(answer())
"""
SAMPLE = """
from snapshots.native.kernel import entry
from snapshots.number import NUMBER

@entry
def answer() -> int:
    return NUMBER
"""


@pytest.fixture
def run(request, tmp_path):
    shutil.copytree(request.config.rootpath / "snapshots", tmp_path / "snapshots")
    (tmp_path / "snapshots/sample.py").write_text(SAMPLE)
    (tmp_path / "snapshots/number.py").write_text("NUMBER = 1")
    environment = os.environ | {"GRAPHWARDEN_CACHE_DIR": str(tmp_path / "cache")}

    def run(*arguments):
        command = [sys.executable, "-c", PROGRAM, *arguments]
        done = subprocess.run(command, cwd=tmp_path, env=environment, capture_output=True, text=True)
        return done.stdout.strip(), "Compiling" in done.stderr or "is compiled again" in done.stderr

    return run


def test_an_edit_under_a_running_process_reaches_only_the_next_one(run):
    assert [run("22"), run(), run()] == [("1", True), ("22", True), ("22", False)]


def test_an_empty_or_cut_file_is_compiled_again(run, tmp_path):
    run()
    for suffix, size in [("nbi", 0), ("nbc", 100)]:
        (file,) = tmp_path.glob(f"cache/kernels/*/*.{suffix}")
        file.write_bytes(file.read_bytes()[:size])
        assert run() == ("1", True)
    assert run() == ("1", False)


@pytest.fixture
def digest_of(tmp_path, monkeypatch):
    """The key of a kernel in `monitor/room/kernel.py`, as a new process would find it among these files."""

    def forget():
        for function in (cache._file_of, cache._read_module, cache._source_digest):
            function.cache_clear()

    def digest(files):
        for name, text in files.items():
            (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
            (tmp_path / name).write_text(text)
        forget()
        return cache._source_digest(tmp_path / "monitor/room/kernel.py")

    monkeypatch.setattr(cache, "_SOURCE_ROOT", tmp_path)
    yield digest
    forget()


FILES = {
    "monitor/__init__.py": "",
    "monitor/other.py": "",
    "monitor/room/__init__.py": "",
    "monitor/room/a.py": "",
    "monitor/room/b.py": "",
    "monitor/room/unused.py": "",
    "snapshots/__init__.py": "",
    "snapshots/front/__init__.py": "from snapshots.front.back import NUMBER",
    "snapshots/front/back.py": "",
}


@pytest.mark.parametrize(
    ("statement", "edited"),
    [
        ("from monitor.room import a, b", "monitor/room/b.py"),
        ("from monitor.room import a as first, b as second", "monitor/room/b.py"),
        ("from monitor.room import (\n    a,  # (first)\n    b,\n)", "monitor/room/b.py"),
        ("from monitor.room \\\n    import a, \\\r\n    b", "monitor/room/b.py"),
        ("from monitor.room.b import *", "monitor/room/b.py"),
        ("import monitor.room.b", "monitor/room/b.py"),
        ("import os, monitor.room.a as a, monitor.room.b as b", "monitor/room/b.py"),
        ("import os; from monitor.room import b", "monitor/room/b.py"),
        ("def late():\n    from monitor.room.b import NUMBER", "monitor/room/b.py"),
        ("if True: from monitor.room import b", "monitor/room/b.py"),
        ("from . import a, b", "monitor/room/b.py"),
        ("from .b import NUMBER", "monitor/room/b.py"),
        ("from .. import other", "monitor/other.py"),
        ("from ..other import NUMBER", "monitor/other.py"),
        ("from monitor.room import NUMBER", "monitor/room/__init__.py"),
        ("import monitor.room.b", "monitor/__init__.py"),
        ("from snapshots.front import NUMBER", "snapshots/front/back.py"),
        ("from snapshots import front", "snapshots/front/back.py"),
    ],
)
def test_the_key_follows_every_form_of_import_and_nothing_else(digest_of, statement, edited):
    before = digest_of(FILES | {"monitor/room/kernel.py": statement})
    assert digest_of({"monitor/room/unused.py": "NUMBER = 2"}) == before
    assert digest_of({edited: "NUMBER = 2"}) != before
