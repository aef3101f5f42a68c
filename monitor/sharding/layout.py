"""How rules and their graph are divided among workers. It follows from the rules and the count alone."""

import zlib
from collections.abc import Sequence
from dataclasses import dataclass, replace

from monitor.expressions.sugar import desugared
from monitor.language.model import EdgePattern, Expression, Metadata, NodePattern, Operation, Property, Rule
from monitor.language.rewriting import rewrite
from monitor.plans.nodes import Plan, Search, nodes_of
from monitor.plans.planner import plan_rule
from monitor.plans.terms import reads
from monitor.sharding.buckets import BUCKETS
from monitor.sharding.keys import Key, Whole, choose_key
from monitor.sharding.refusals import require_shardable
from monitor.sharding.shares import Grid, Lane, choose_grid, edges_needed
from snapshots.errors import GraphwardenError

# A worker has neither a node's own labels nor all of an element's properties. So where a rule reads
# which they are, that list travels as a property, under a key that no data has.
METADATA_KEYS = {"labels": "\0labels\0", "keys": "\0keys\0"}


@dataclass(frozen=True)
class Role:
    """What a node can be bound to on a worker. There it has its roles for labels, and no others.

    So the matcher's own test of labels keeps a worker to the matches that it owns, however much of
    the graph other searches have brought there.
    """

    node: NodePattern
    lane: Lane


@dataclass(frozen=True)
class EdgeLane:
    edge: EdgePattern  # Only its labels count.
    is_for_loops: bool
    lane: Lane


@dataclass(frozen=True)
class SplitSearch:
    search: Search
    grid: Grid
    by_roles: Search  # What the workers run.
    edge_lanes: tuple[EdgeLane, ...]


@dataclass(frozen=True)
class SplitRule:
    plan: Plan
    searches: tuple[SplitSearch, ...]
    key: Key | Whole

    @property
    def home(self) -> int:
        """The bucket of a rule that is kept whole."""
        return zlib.crc32(self.plan.rule.name.encode()) % BUCKETS

    @property
    def can_move(self) -> bool:
        return isinstance(self.key, Key) and self.key.can_move


class Layout:
    def __init__(self, rules: Sequence[Rule], workers: int) -> None:
        if not 1 <= workers <= BUCKETS:
            raise GraphwardenError(f"the number of workers must be from 1 to {BUCKETS}, not {workers}")
        require_shardable(rules)
        self.workers = workers
        self.roles: dict[Role, str] = {}  # With the label that stands for each.
        self.node_keys: set[str] = set()  # The properties that any search reads.
        self.edge_keys: set[str] = set()
        self.rules: dict[str, SplitRule] = {}
        for plan in map(plan_rule, rules):
            if plan.rule.name in self.rules:
                raise ValueError(f"there are two rules named `{plan.rule.name}`")
            searches = tuple(self._split(part) for part in nodes_of(plan.root) if isinstance(part, Search))
            self.rules[plan.rule.name] = SplitRule(plan, searches, choose_key(plan))

    @property
    def edge_lanes(self) -> list[EdgeLane]:
        searches = [search for rule in self.rules.values() for search in rule.searches]
        return list(dict.fromkeys(lane for search in searches for lane in search.edge_lanes))

    def _split(self, search: Search) -> SplitSearch:
        grid, pattern = choose_grid(search, self.workers), search.pattern
        node_names = {node.name for node in pattern.nodes}
        conditions, columns = (
            tuple(rewrite(term, _as_property) for term in terms)
            for terms in (search.conditions, search.columns)
        )
        for read in (read for term in conditions + columns for read in reads(term)):
            if isinstance(read, Property):
                (self.node_keys if read.variable in node_names else self.edge_keys).add(read.key)
        nodes = tuple(replace(node, labels=((self._label(node, grid),),)) for node in pattern.nodes)
        by_roles = replace(
            search, pattern=replace(pattern, nodes=nodes), conditions=conditions, columns=columns
        )
        return SplitSearch(search, grid, by_roles, tuple(_edge_lane(e, grid) for e in edges_needed(search)))

    def _label(self, node: NodePattern, grid: Grid) -> str:
        role = Role(NodePattern("", node.labels), grid.lane(node.name))
        return self.roles.setdefault(role, str(len(self.roles)))


def _as_property(part: Expression) -> Expression | None:
    if isinstance(part, Operation) and part.operator == "HAS LABELS":  # It cannot take a property.
        return rewrite(desugared(part) or part, _as_property)
    if isinstance(part, Metadata) and part.part in METADATA_KEYS:
        return Property(part.variable, METADATA_KEYS[part.part])
    return None


def _edge_lane(edge: EdgePattern, grid: Grid) -> EdgeLane:
    is_loop = edge.source == edge.target
    lane = grid.lane(edge.source, None if is_loop else edge.target)
    return EdgeLane(EdgePattern("", "", "", labels=edge.labels), is_loop, lane)
