"""The GFD miner's limits on premises are options."""

from itertools import product

from mining.discovery import mine
from mining.model import Settings
from monitor.language.model import conjuncts
from monitor.language.printer import expression_text
from tests.mining.graphs import Sample


def test_more_premises_find_what_needs_them_all():
    sample = Sample()
    for n, (bits, _) in enumerate(product(product("01", repeat=4), range(6))):
        sample.node(
            f"n{n}",
            "A",
            **{key: key + bit for key, bit in zip("pqrs", bits, strict=True)},
            odd=bits.count("1") % 2,
        )

    def premises(**options):
        found = mine("gfd", sample.batches(), Settings(max_edges=0, confidence=1, keep_all=True, **options))
        rules = [(each.rule.where, expression_text(each.rule.require)) for each in found.rules]
        return {(len(conjuncts(where)), text) for where, text in rules if where and "odd" in text}

    assert premises() == set()
    assert premises(max_premises=4) == {(4, "SAME a.odd"), (4, "a.odd = 0"), (4, "a.odd = 1")}
