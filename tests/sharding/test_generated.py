"""Generated rules and logs give the single engine's lines. For more seeds: python -m tests.sharding 4 100"""

from itertools import count, islice
from random import Random

import pytest

from monitor.sharding.refusals import unshardable_constructs
from tests.agreement.cases import RULES_PER_CASE, SIZES
from tests.agreement.composed_logs import ComposedLogWriter
from tests.agreement.families import COMPOSED_FAMILIES, RICH_FAMILIES
from tests.agreement.rich_logs import RichLogWriter
from tests.sharding.comparing import assert_same, log_of, rules_of

WORKERS = [1, 2, 4, 7]
FAMILIES = [family for family in RICH_FAMILIES if family != "path"]  # Each rule of that one is refused.


def try_seed(family, seed):
    rng, size = Random(f"{family} {seed}"), SIZES[(seed + 1) % len(SIZES)]
    is_composed = family in COMPOSED_FAMILIES
    writer = ComposedLogWriter(rng, size, is_for_walks=False) if is_composed else RichLogWriter(rng, size)
    log, draw = log_of(writer.write()), RICH_FAMILIES[family]
    drawn = (rules_of(f"RULE rule{n} {draw(rng, size)}")[0] for n in count())
    rules = list(islice((rule for rule in drawn if not any(unshardable_constructs(rule))), RULES_PER_CASE))
    workers = WORKERS[seed % 4 :] + WORKERS[: seed % 4]
    assert_same(rules, log, workers[-1:], batch_size=[25, 1000][seed % 2], seed=seed, report=seed % 3 != 2)
    assert_same(rules, log, workers, batch_size=len(log) // 6 + 1, seed=seed, restarts=0.6, save_every=40)


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("family", FAMILIES)
def test_stages_agree_with_the_engine(family, seed):
    try_seed(family, seed)
