"""What the pages show of the process that serves them."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from graphwarden.blindness.model import Blindness
from graphwarden.history.mining_state import MiningState
from ingest.mapping.model import TableMapping
from monitor.audit.bindings import Bindings
from monitor.engine.waivers.waivers import Waivers


@dataclass(frozen=True, kw_only=True)
class ServerState:
    is_live: bool  # False over a store that was opened once, read-only.
    unready: str | None = None
    bad_files: tuple[str, ...] = ()
    waivers: Waivers = field(default_factory=Waivers)
    blindness: Blindness = field(default_factory=Blindness)
    notes: Sequence[str] = ()  # What is odd, but blinds no rule.
    bindings: Mapping[str, Bindings | None] = field(default_factory=dict)
    mapping: TableMapping | None = None  # In place of the store's own.
    mining: MiningState | None = None  # Without these two, the pages go by what the store says.
    candidates: frozenset[str] | None = None
