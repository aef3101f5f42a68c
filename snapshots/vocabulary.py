"""The labels and property names that occur in some data."""

from dataclasses import dataclass, field

import numpy as np

from snapshots.events import fields
from snapshots.events.batch import EventBatch
from snapshots.events.event import Op


@dataclass
class Vocabulary:
    """What events have named so far. A property counts once it has had a value other than null."""

    node_labels: set[str] = field(default_factory=set)
    edge_labels: set[str] = field(default_factory=set)
    node_keys: set[str] = field(default_factory=set)
    edge_keys: set[str] = field(default_factory=set)

    def add(self, batch: EventBatch) -> None:
        of_edge = np.repeat(batch.op >= Op.PUT_EDGE, np.diff(batch.field_start))
        is_label = batch.role == fields.LABEL
        is_key = (batch.role == fields.KEY) & (np.roll(batch.role, -1) != fields.NULL)
        text = batch.text.tobytes()
        for names, chosen in (
            (self.node_labels, is_label & ~of_edge),
            (self.edge_labels, is_label & of_edge),
            (self.node_keys, is_key & ~of_edge),
            (self.edge_keys, is_key & of_edge),
        ):
            spans = map(slice, batch.text_start[:-1][chosen].tolist(), batch.text_start[1:][chosen].tolist())
            names.update(name.decode() for name in set(map(text.__getitem__, spans)))
