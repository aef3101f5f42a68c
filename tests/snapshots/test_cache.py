"""The kernel cache follows the source that was imported."""

import os
import shutil
import subprocess
import sys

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


def test_an_edit_under_a_running_process_reaches_only_the_next_one(request, tmp_path):
    shutil.copytree(request.config.rootpath / "snapshots", tmp_path / "snapshots")
    (tmp_path / "snapshots/sample.py").write_text(SAMPLE)
    (tmp_path / "snapshots/number.py").write_text("NUMBER = 1")
    environment = os.environ | {"GRAPHWARDEN_CACHE_DIR": str(tmp_path / "cache")}

    def run(*arguments):
        command = [sys.executable, "-c", PROGRAM, *arguments]
        done = subprocess.run(command, cwd=tmp_path, env=environment, capture_output=True, text=True)
        return done.stdout.strip(), "Compiling" in done.stderr

    assert [run("22"), run(), run()] == [("1", True), ("22", True), ("22", False)]
