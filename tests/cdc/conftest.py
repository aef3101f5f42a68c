import pytest

from graphwarden.config.mapping import load_mapping
from ingest.text.notes import listening
from tests.cdc.rig import Rig

MAPPING = """
tables:
  customers: {node: Customer, key: id}
  orders:
    node: Order
    key: id
    edges: [{label: PLACED, from: customers, column: customer}]
  likes: {edge: LIKES, from: {table: customers, column: who}, to: {table: orders, column: what}}
  parts: {node: Part, key: sku, types: {price: number}}
"""


@pytest.fixture
def mapping(tmp_path):
    (tmp_path / "mapping.yaml").write_text(MAPPING)
    return load_mapping(tmp_path / "mapping.yaml")


@pytest.fixture
def new_rig(tmp_path, mapping):
    rigs = []

    def new_rig(rules="", **options):
        rigs.append(Rig(tmp_path / f"store-{len(rigs)}", rules, **{"mapping": mapping} | options))
        return rigs[-1]

    yield new_rig
    for rig in rigs:
        rig.close()


@pytest.fixture
def rig(new_rig):
    return new_rig()


@pytest.fixture
def notes():
    """The texts of what the readers have warned of."""
    texts = []
    with listening(lambda note: texts.append(note.text)):
        yield texts
