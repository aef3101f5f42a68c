"""A longer search for disagreements: python -m tests.sharding FIRST_SEED END_SEED"""

import sys

from tests.sharding.test_generated import FAMILIES, try_seed

for seed in range(int(sys.argv[1]), int(sys.argv[2])):
    for family in FAMILIES:
        print(family, seed, flush=True)
        try_seed(family, seed)
