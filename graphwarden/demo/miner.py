"""What the demo says of its miner."""

import time
from collections.abc import Iterator

from graphwarden.daemon.status import DaemonStatus
from graphwarden.history.mining_state import MiningState
from snapshots.plurals import counted

_PATIENCE_S = 8  # After the story, for a first run. On a new machine it has kernels to compile.
_SHOWN = 4


class MinerNews:
    def __init__(self) -> None:
        self._last = MiningState()
        self._deadline_s: float | None = None

    def since_last(self, state: MiningState) -> Iterator[str]:
        last, self._last = self._last, state
        if found := state.found - last.found:
            yield f"The miner has found {counted(found, 'new rule')}, to be watched without alerting."
        names = {each.name for each in state.candidates}
        if state.retired > last.retired:
            gone = (each for each in last.candidates if each.name not in names)
            yield from (f"The miner has retired {each.name}: {each.rule().description}." for each in gone)

    def is_awaited(self, state: MiningState) -> bool:
        """Asked once the story is told."""
        self._deadline_s = self._deadline_s or time.monotonic() + _PATIENCE_S
        return not (state.succeeded or state.failed) and time.monotonic() < self._deadline_s


def closing_words(status: DaemonStatus) -> Iterator[str]:
    state = status.mining
    if not state.succeeded:
        yield (
            "\nThe miner has failed." if state.failed else "\nThe miner, at low priority, is still at work."
        )
        return
    yield f"\nThe miner found {counted(state.found, 'rule')} and retired {state.retired}. Its best:"
    for each in state.candidates[:_SHOWN]:
        broken = status.state.tallies[each.name].open
        yield f"  {each.rule().description} ({each.confidence:.1%} of cases, {broken} open)"
