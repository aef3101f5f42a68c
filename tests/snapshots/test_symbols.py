"""The symbol table, at a size where its index no longer doubles."""

import numpy as np
import pytest

from snapshots.values.codec import Codec
from snapshots.values.symbols import Symbols


@pytest.mark.parametrize("count", [100, 5_000, pytest.param(2_200_000, marks=pytest.mark.slow)])
def test_a_text_keeps_its_symbol_while_the_index_grows_and_others_are_removed(count):
    symbols, texts = Symbols(), list(map(str, range(count)))
    codec = Codec(symbols)
    first = codec.words_of(texts)
    assert len(np.unique(first)) == count
    assert np.array_equal(codec.words_of(texts), first)

    codec.reclaim([first[::3]])
    assert symbols.index.count == np.count_nonzero(symbols.index.slots.array()) == len(first[::3])
    assert np.array_equal(codec.words_of(texts[::3]), first[::3])
    assert codec.values(codec.words_of(texts)) == texts
