"""Generated rules and logs give the single engine's lines. For more seeds: python -m tests.sharding 4 100"""

from random import Random

import pytest

from tests.agreement.cases import RULES_PER_CASE, SIZES
from tests.agreement.families import RICH_FAMILIES
from tests.agreement.rich_logs import RichLogWriter
from tests.sharding.comparing import assert_same, log_of, rules_of

WORKERS = [1, 2, 4, 7]


def try_seed(family, seed):
    rng, size = Random(f"{family} {seed}"), SIZES[(seed + 1) % len(SIZES)]
    log, draw = log_of(RichLogWriter(rng, size).write()), RICH_FAMILIES[family]
    rules = rules_of("\n".join(f"RULE rule{n} {draw(rng, size)}" for n in range(RULES_PER_CASE)))
    workers = WORKERS[seed % 4 :] + WORKERS[: seed % 4]
    assert_same(rules, log, workers[-1:], batch_size=[25, 1000][seed % 2], seed=seed, report=seed % 3 != 2)
    assert_same(rules, log, workers, batch_size=len(log) // 6 + 1, seed=seed, restarts=0.6, save_every=40)


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("family", RICH_FAMILIES)
def test_stages_agree_with_the_engine(family, seed):
    try_seed(family, seed)
