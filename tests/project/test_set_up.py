import re
import shutil
import subprocess
import tomllib
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[2]


def package_name(requirement):
    return re.sub(r"[_.]", "-", re.match(r"[\w.-]+", requirement)[0].lower())


@pytest.mark.parametrize("has_flink", [False, True])
def test_every_dependency_is_pinned(has_flink):
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    chosen = [
        extra for name, extra in project["optional-dependencies"].items() if (name == "flink") == has_flink
    ]
    extras = [requirement for extra in chosen for requirement in extra]
    constraints = ROOT / ("constraints-flink.txt" if has_flink else "constraints.txt")
    pins = [line for line in constraints.read_text().splitlines() if not line.startswith("#")]
    assert [pin for pin in pins if not re.fullmatch(r"[\w.-]+==[\w.!]+", pin)] == []
    needed = set(map(package_name, project["dependencies"] + extras)) - {project["name"]}
    assert needed <= set(map(package_name, pins))


@pytest.mark.skipif(not shutil.which("make"), reason="needs make")
def test_make_says_which_python_it_needs(tmp_path):
    for name in ("Makefile", "pyproject.toml", "constraints.txt"):
        shutil.copy(ROOT / name, tmp_path)
    done = subprocess.run(["make", "demo", "PYTHON=false"], cwd=tmp_path, capture_output=True, text=True)
    assert done.returncode != 0
    assert "needs Python 3.11 or later" in done.stderr
    assert not (tmp_path / ".venv").exists()
