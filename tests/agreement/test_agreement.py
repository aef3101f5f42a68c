"""The engine against the reference, on generated rules and logs.

For a longer search: python -m tests.agreement --help
"""

import os
import subprocess
import sys
from pathlib import Path

import pytest

from monitor.engine.engine import Engine
from tests.agreement.cases import KINDS, SEED_COUNT, Case
from tests.agreement.trials import try_case, try_seed

KEPT = sorted(Path(__file__).parent.glob("kept/*.case"))


def fail_on(disagreement):
    if disagreement:
        pytest.fail(disagreement, pytrace=False)


@pytest.mark.parametrize("seed", range(SEED_COUNT))
@pytest.mark.parametrize("family", KINDS)
def test_engine_agrees(family, seed):
    fail_on(try_seed(family, seed))


@pytest.mark.slow
@pytest.mark.parametrize("family", KINDS)
def test_engine_agrees_on_a_larger_graph(family):
    fail_on(try_seed(family, 0, large=True))


@pytest.mark.parametrize("path", KEPT, ids=lambda path: path.stem)
def test_engine_agrees_on_a_kept_case(path):
    fail_on(try_case(Case.parse(path.read_text("utf-8"))))


@pytest.mark.trial
def test_engine_agrees_with_bounds_checks_on(request):
    """numba reads the setting once, and kernels are compiled afresh for it: hence another process."""
    done = subprocess.run(
        [sys.executable, "-m", "tests.agreement", "--seeds", f"{SEED_COUNT}:{2 * SEED_COUNT}"],
        cwd=request.config.rootpath,
        env=os.environ | {"NUMBA_BOUNDSCHECK": "1"},
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stdout + done.stderr


def test_a_fault_is_reported_with_its_seed_and_a_small_case(monkeypatch):
    feed = Engine.feed

    def never_closing(engine, batch):
        return [change for change in feed(engine, batch) if change.change != "closed"]

    monkeypatch.setattr(Engine, "feed", never_closing)
    heading, rules, events, cause = try_seed("plain", 0).split("\n\n", 3)
    assert heading.startswith("python -m tests.agreement plain --seeds 0:1\nReplay(")
    assert "'closed'" in cause
    small = Case.parse(f"{rules}\n\n{events}")
    assert len(small.rules) == 1
    assert len(small.events) <= 10
    assert try_case(small)
