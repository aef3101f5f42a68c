"""All that the daemon shows of itself."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from graphwarden.blindness.model import Blindness
from graphwarden.blindness.report import Report
from graphwarden.daemon.latencies import Latencies
from graphwarden.history.mining_state import MiningState
from ingest.stream.source import Partition
from monitor.engine.waivers.waivers import Waivers
from monitor.language.model import Rule
from snapshots.store.records import State


@dataclass(frozen=True, kw_only=True)
class DaemonStatus:
    """Made after each write, and so never ahead of the disk. A figure that is None is not yet known."""

    unready: str | None  # Why the daemon is not ready, or None if it is.
    state: State = field(default_factory=State)
    rules: Sequence[Rule] = ()  # Those whose violations `state` counts.
    has_results: bool = False  # False until the store's violations are those of the running rules.
    nodes: int | None = None
    edges: int | None = None
    dormant_edges: int | None = None
    costs_s: Mapping[str, float] = field(default_factory=dict)  # By rule.
    latencies: Latencies = field(default_factory=Latencies)
    delay_ms: int | None = None  # From the last event's own time until it was stored.
    waiting: int | None = None
    unfinished: int | None = None  # Transactions that hold the watermark back.
    lag: Mapping[Partition, int] = field(default_factory=dict)
    positions: Mapping[Partition, int] = field(default_factory=dict)
    output_lag: int | None = None
    bad_files: Mapping[str, bool] = field(default_factory=dict)  # By "rules", "waivers" and "mapping".
    reloads: Mapping[str, int] = field(default_factory=dict)  # Likewise.
    mining: MiningState = field(default_factory=MiningState)
    candidates: frozenset[str] = frozenset()  # Those of `rules` that the miner proposes.
    waived: Mapping[str, int] = field(default_factory=dict)  # Of each rule's open violations.
    waivers: Waivers = field(default_factory=Waivers)
    waivers_as_of_ms: int = 0  # No waiver has expired between then and this status.
    failed_recently: frozenset[str] | None = None
    needed_lateness_ms: int | None = None
    report: Report = field(default_factory=Report)
    blindness: Blindness | None = None  # From the report, as of the moment at which the status is asked for.

    def unwaived(self, rule: str) -> int:
        return self.state.tallies[rule].open - self.waived.get(rule, 0)

    def origin(self, rule: Rule) -> str:
        return "mined" if rule.name in self.candidates else "user"

    def is_failing(self, rule: Rule) -> bool:
        return rule.is_failing(self.unwaived(rule.name), self.state.tallies[rule.name].cases)
