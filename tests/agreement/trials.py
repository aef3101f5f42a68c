"""Puts one case through every way of running the engine, and describes the first disagreement."""

import traceback
from random import Random

from tests.agreement.cases import generate
from tests.agreement.comparing import ALL, AddRules, Check, Invite, Replay, Restore
from tests.agreement.shrinking import shrink

SEEDS_FOR_ALL_SETTINGS = 6


def runs(case, seed):
    """Each seed sees every batch size and every `local_index`; six seeds see all their combinations."""
    for position, batch_size in enumerate([ALL, 7, 1]):
        local_index = [None, True, False][(seed + position) % 3]
        yield Replay(batch_size, local_index, threads=1 + (seed + position) % 2)
    yield Replay(3, None, threads=1, seals_early=True, report=seed % 4 != 0)

    rng, first, last = Random(seed), case.events[0]["ts"], case.events[-1]["ts"]
    yield from map(Check, [None, rng.randint(first, last), rng.randint(first - 1, last + 8)])
    yield AddRules(rng.randint(first, last), threads=1 + seed % 2)
    yield Restore(tuple(sorted(rng.randint(first, last + 2) for _ in range(2))), as_new=seed % 3 == 0)
    if seed % 2:
        yield Invite(*sorted(rng.randint(first, last + 2) for _ in range(2)), is_slow=seed % 4 == 1)


def disagreement(case, case_runs):
    """None, or the first run that fails, with a shrunk case and the cause."""
    for run in case_runs:
        if error := _failure(run, case):
            return _describe(run, case, error)
    return None


def try_seed(family, seed, large=False, rich=True):
    """The disagreement, under the command that repeats it."""
    case = generate(family, seed, large, rich)
    found = disagreement(case, runs(case, seed))
    options = f"--seeds {seed}:{seed + 1}{' --large' * large}{' --basic' * (not rich)}"
    return found and f"python -m tests.agreement {family} {options}\n{found}"


def try_case(case):
    every_run = dict.fromkeys(run for seed in range(SEEDS_FOR_ALL_SETTINGS) for run in runs(case, seed))
    return disagreement(case, every_run)


def _failure(run, case):
    try:
        run(case)
    except Exception as error:
        return error
    return None


def _describe(run, case, error):
    small = shrink(case, lambda smaller: type(_failure(run, smaller)) is type(error))
    cause = "".join(traceback.format_exception(_failure(run, small) or error, limit=-3))
    return f"{run}\n\n{small}\n\n{cause}"
