"""The engine against the reference, on generated rules and logs.

For a longer search: GRAPHWARDEN_SEEDS=1000 pytest tests/agreement -x -m "not slow"
"""

import os
import subprocess
import sys
import traceback
from random import Random

import pytest

from tests.agreement.cases import generate, seeds
from tests.agreement.comparing import ALL, AddRules, Check, Replay
from tests.agreement.families import FAMILIES
from tests.agreement.shrinking import shrink


def failure(run, case):
    try:
        run(case)
    except Exception as error:
        return error
    return None


def runs(case, seed):
    """Each seed sees every batch size and every `local_index`; six seeds see all their combinations."""
    for position, batch_size in enumerate([ALL, 7, 1]):
        local_index = [None, True, False][(seed + position) % 3]
        yield Replay(batch_size, local_index, threads=1 + (seed + position) % 2)
    yield Replay(3, None, threads=1, seals_early=True, report=seed % 4 != 0)

    rng, first, last = Random(seed), case.events[0]["ts"], case.events[-1]["ts"]
    yield from map(Check, [None, rng.randint(first, last), rng.randint(first - 1, last + 8)])
    yield AddRules(rng.randint(first, last), threads=1 + seed % 2)


@pytest.mark.parametrize("seed", seeds())
@pytest.mark.parametrize("family", FAMILIES)
def test_engine_agrees(family, seed):
    case = generate(family, seed)
    for run in runs(case, seed):
        if error := failure(run, case):
            pytest.fail(
                report(f"{family}, GRAPHWARDEN_SEEDS={seed}:{seed + 1}", run, case, error), pytrace=False
            )


def report(origin, run, case, error):
    small = shrink(case, lambda smaller: type(failure(run, smaller)) is type(error))
    cause = "".join(traceback.format_exception(failure(run, small) or error, limit=-3))
    return f"{origin}, {run}\n\n{small}\n\n{cause}"


@pytest.mark.slow
def test_engine_agrees_with_bounds_checks_on(request):
    """numba reads the setting once, and kernels are compiled afresh for it: hence another process."""
    done = subprocess.run(
        [sys.executable, "-m", "pytest", "-xq", "-p", "no:cacheprovider", f"{__file__}::test_engine_agrees"],
        cwd=request.config.rootpath,
        env=os.environ | {"NUMBA_BOUNDSCHECK": "1"},
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stdout + done.stderr
