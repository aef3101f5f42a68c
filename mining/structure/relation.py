"""The edges of one kind, as seen from one of their ends."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from mining.columns import Ints
from mining.patterns.tables import GraphTables
from mining.values.profile import Profile, Subject


@dataclass(frozen=True, eq=False)
class Relation:
    """`near_rows`, `edge_rows` and `far_rows` place each edge's three elements in their profiles."""

    near: Profile
    edge: Profile
    far: Profile
    is_outgoing: bool
    near_rows: Ints
    edge_rows: Ints
    far_rows: Ints

    @property
    def labels(self) -> tuple[str, str, str]:
        return self.near.subject.label, self.edge.subject.label, self.far.subject.label

    @cached_property
    def variables(self) -> tuple[str, str, str]:
        """Of the near node, the edge and the far node."""
        near, edge, far = (each.subject.variable for each in (self.near, self.edge, self.far))
        far += "2" * (far == near)
        return near, edge + "3" * (edge in (near, far)), far

    @cached_property
    def degrees(self) -> Ints:
        return np.bincount(self.near_rows, minlength=len(self.near.slots))

    def step(self, edge: str = "", far: str = "") -> str:
        """The pattern after the near node, with these variables."""
        inside, node = self.edge.subject.named(edge), self.far.subject.named(far)
        return f"-[{inside}]->({node})" if self.is_outgoing else f"<-[{inside}]-({node})"


def relations(tables: GraphTables, profiles: Mapping[Subject, Profile], least: int) -> Iterator[Relation]:
    """Each kind with at least so many edges, in both directions. Loops match no pattern of two nodes."""
    for source, label, target in sorted(tables.edge_kinds):
        edges = tables.edges[label]
        starts, ends = tables.sources[edges], tables.targets[edges]
        fits = tables.nodes[source][starts] & tables.nodes[target][ends] & (starts != ends)
        if np.count_nonzero(fits) >= least:
            one, edge, other = (
                profiles[Subject(source)],
                profiles[Subject(label, True)],
                profiles[Subject(target)],
            )
            rows = one.rows_of(starts[fits]), np.flatnonzero(fits), other.rows_of(ends[fits])
            yield Relation(one, edge, other, True, *rows)
            yield Relation(other, edge, one, False, *rows[::-1])
