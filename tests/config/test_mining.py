import pytest

from graphwarden.config.loader import load_config
from graphwarden.daemon.mining.settings import MiningSettings
from snapshots.errors import GraphwardenError


@pytest.fixture
def mining(tmp_path):
    def mining(section, **environment):
        file = tmp_path / "graphwarden.yaml"
        file.write_text(f"rules: r\nkafka: {{brokers: 'localhost:9092', topics: t}}\nmining: {{{section}}}\n")
        return load_config(file, {}, environment).mining

    return mining


def test_mining_is_off_until_it_has_a_schedule(mining):
    assert mining("") is None
    assert mining("every: 1h, support: 9", GRAPHWARDEN_MINING_EVERY="off") is None
    assert mining("every: 1h, memory_limit: 1GB", GRAPHWARDEN_MINING_KINDS="TGFD, gfd") == MiningSettings(
        every_ms=3_600_000, kinds=("tgfd", "gfd"), memory_limit=2**30
    )
    assert mining("every: 1h, confidence: 0.99").least_confidence == pytest.approx(0.98)


@pytest.mark.parametrize(
    ("section", "words"),
    [
        ("support: 9", "set `mining.every`"),
        ("every: 6", "with a unit"),
        ("every: 0s", "above 0"),
        ("every: 1h, kinds: [gdf]", "`gdf` is not"),
        ("every: 1h, kinds: []", "at least one"),
        ("every: 1h, confidence: 95", "as in `0.95`"),
        ("every: 1h, retire_below: 0.99", "retired at once"),
        ("every: 1h, memory_limit: 4", "such as 500MB"),
    ],
)
def test_a_mistake_is_placed_and_explained(mining, section, words):
    with pytest.raises(GraphwardenError, match=r"graphwarden\.yaml:3:") as raised:
        mining(section)
    assert words in str(raised.value)
