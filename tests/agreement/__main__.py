"""A longer search for disagreements between the engine and the reference.

Each one is printed with a shrunk case. Saved as tests/agreement/kept/NAME.case, that becomes a test.
With NUMBA_BOUNDSCHECK=1 in the environment, the kernels check their indexes.
"""

import argparse
import faulthandler
import sys
from itertools import product
from pathlib import Path

from tests.agreement.cases import KINDS, Case
from tests.agreement.families import FAMILIES
from tests.agreement.trials import try_case, try_seed


def seed_range(text):
    return range(*map(int, text.split(":")))


def options():
    parser = argparse.ArgumentParser(prog="python -m tests.agreement", description=__doc__)
    parser.add_argument("families", nargs="*", metavar="FAMILY", help=f"of {', '.join(KINDS)} (default: all)")
    parser.add_argument("--seeds", type=seed_range, default="200", help="a count, or a range such as 200:900")
    parser.add_argument("--large", action="store_true", help="larger graphs, with a hub; much slower")
    parser.add_argument(
        "--basic", action="store_true", help="no LET, CASE, lists and so on in other families"
    )
    parser.add_argument("--failures", type=int, default=3, help="stop after this many (default: 3)")
    parser.add_argument("--case", type=Path, metavar="FILE", help="run this saved case instead")
    chosen = parser.parse_args()
    if unknown := set(chosen.families) - set(KINDS):
        parser.error(f"no family is called {min(unknown)}; there are {', '.join(KINDS)}")
    return chosen


def outcomes(chosen):
    if chosen.case:
        yield try_case(Case.parse(chosen.case.read_text("utf-8")))
        return
    for seed, family in product(chosen.seeds, chosen.families or KINDS):
        # Shown first, so that a kernel that crashes or hangs leaves its seed behind.
        print(f"{family} {seed}".ljust(20), end="\r", file=sys.stderr, flush=True)
        is_basic = chosen.basic and family in (*FAMILIES, "siblings")
        yield try_seed(family, seed, chosen.large, rich=not is_basic)


def main():
    faulthandler.enable()
    chosen, passed, failed = options(), 0, 0
    for disagreement in outcomes(chosen):
        if disagreement:
            print(f"\n{disagreement}", flush=True)
        passed, failed = passed + (not disagreement), failed + bool(disagreement)
        if failed >= chosen.failures:
            break
    print(f"\n{passed} passed, {failed} failed")
    return bool(failed)


if __name__ == "__main__":
    sys.exit(main())
