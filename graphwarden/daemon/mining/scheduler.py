"""The daemon's side of mining: when a run starts, and what becomes of its outcome."""

import dataclasses
import logging
import time
from collections.abc import Collection, Mapping, Sequence

from msgspec.structs import replace

from graphwarden.daemon.mining.mapped import guarantees_of
from graphwarden.daemon.mining.process import MiningProcess
from graphwarden.daemon.mining.selection import Outcome
from graphwarden.daemon.mining.settings import MiningSettings
from graphwarden.history.mining_state import MiningState, read_mining_state, write_mining_state
from ingest.decoding.errors import printable
from ingest.mapping.model import TableMapping
from monitor.engine.waivers.waivers import wall_time
from monitor.language.model import Rule
from snapshots.store.store import Store

log = logging.getLogger(__name__)

_FIRST_RUN_MS = 300_000  # Time to read what the topics already hold.
_MOST_REFUSED = 1_000
_LONGEST_REASON = 1_000


class MiningScheduler:
    """For the store's writing thread. `state` is replaced whole, so other threads may read it.

    It is stored before the rules change, so that a restart completes a change that a crash cut short.
    Without `settings` nothing is mined or watched, and the stored state is left for a later start.
    """

    def __init__(self, store: Store, settings: MiningSettings | None) -> None:
        self._store, self._settings = store, settings
        self._run: MiningProcess | None = None
        self._mined: tuple[int | None, ...] = ()  # What the store held at the last run.
        stored = read_mining_state(store)
        self._dormant = () if settings else stored.candidates
        kept = stored.candidates[: settings.max_candidates if settings else 0]
        self._hold(
            replace(
                stored, candidates=kept, every_ms=settings.every_ms if settings else None, is_running=False
            )
        )
        self._due_s = time.monotonic() + (_first_wait_ms(stored, settings) / 1000 if settings else 0)

    def close(self) -> None:
        if self._run is not None:
            self._run.close()

    @property
    def process_id(self) -> int | None:
        """Of the run that is under way. Any thread may ask, and `abort` it."""
        return run.process_id if (run := self._run) else None

    def abort(self, reason: str) -> None:
        if run := self._run:
            run.abort(reason)

    def beside(self, rules: Sequence[Rule]) -> list[Rule]:
        """The user's rules, and the candidates that none of them has replaced."""
        taken = {rule.name for rule in rules}
        return [*rules, *(rule for name, rule in self.watched.items() if name not in taken)]

    def shown(self, last_shown: MiningState) -> MiningState:
        """A run counts as unfinished until its candidates have had their first check."""
        judged = self._store.state.tallies
        if self.watched.keys() <= judged.keys():
            return self.state
        kept = tuple(each for each in last_shown.candidates if each.name in judged)
        return replace(last_shown, candidates=kept, is_running=True)

    def tick(self, rules: Sequence[Rule], mapping: TableMapping | None = None) -> bool:
        """Do what is due, given the user's rules. Returns whether there are now other candidates."""
        if (settings := self._settings) is None:
            self._release_dormant({rule.name for rule in rules})
            return False
        before, taken = self.watched.keys(), {rule.name for rule in rules}
        self._release(taken)
        if self._run is not None and (result := self._run.result) is not None:
            self._finish(self._run, result, taken)
            self._run, self._due_s = None, time.monotonic() + settings.every_ms / 1000
        elif self._run is None and time.monotonic() >= self._due_s and self._store.state.events:
            self._start(settings, mapping)
        return self.watched.keys() != before - taken

    def _start(self, settings: MiningSettings, mapping: TableMapping | None) -> None:
        now, stored = wall_time(), self._store.state
        basis = stored.events, stored.rule_changes, stored.sealed if "tgfd" in settings.kinds else None
        is_judged = stored.sealed is not None and stored.newest is not None and stored.newest <= stored.sealed
        if basis == self._mined and not self.state.last_failed:  # The last outcome stands.
            self._write(replace(self.state, last_active_ms=now, last_success_ms=now))
            self._due_s = time.monotonic() + settings.every_ms / 1000
            return
        # Noted first, so that a run which takes the machine down is not repeated at each start.
        self._write(replace(self.state, last_active_ms=now, is_running=True))
        mapped = dataclasses.replace(settings, guarantees=guarantees_of(mapping))
        self._run = MiningProcess(self._store.path, mapped)
        self._mined = basis if is_judged else ()

    def _release(self, taken: Collection[str]) -> None:
        """Let go of the candidates that the user has adopted, and retire those that are suspended."""
        state, suspended = self.state, self._store.state.suspended
        adopted = [name for name in self.watched if name in taken]
        failed = [name for name in self.watched if name in suspended and name not in taken]
        if not (adopted or failed):
            return
        kept = tuple(each for each in state.candidates if each.name not in (*adopted, *failed))
        refused = (*state.refused, *failed)[-_MOST_REFUSED:]
        self._write(replace(state, candidates=kept, refused=refused, retired=state.retired + len(failed)))
        for name in adopted:
            log.info("candidate %s is adopted", _safe(name), extra={"rule": name})
        _log_retired(dict.fromkeys(failed, "it was suspended"))

    def _release_dormant(self, taken: Collection[str]) -> None:
        """While mining is off, the stored candidates are not watched, but the user may still adopt them."""
        if (kept := tuple(each for each in self._dormant if each.name not in taken)) != self._dormant:
            self._dormant = kept
            write_mining_state(self._store, replace(self.state, candidates=kept))

    def _finish(self, run: MiningProcess, result: Outcome | str, taken: Collection[str]) -> None:
        now, seconds = wall_time(), time.monotonic() - run.started_s
        state = replace(
            self.state, last_active_ms=now, last_duration_ms=round(1000 * seconds), is_running=False
        )
        if isinstance(result, str):
            self._write(replace(state, failed=state.failed + 1, last_failed=True, last_error=_safe(result)))
            log.error("mining failed, and monitoring goes on: %s", _safe(result))
            return
        gone = {*taken, *state.refused}  # Also while the run was under way.
        chosen = tuple(each for each in result.candidates if each.name not in gone)
        found = sum(each.name not in self.watched for each in chosen)
        retired = {name: why for name, why in result.retired.items() if name in self.watched}
        state = replace(state, candidates=chosen, succeeded=state.succeeded + 1, last_failed=False)
        state = replace(state, found=state.found + found, retired=state.retired + len(retired))
        self._write(replace(state, last_success_ms=now))
        for gap in result.gaps:
            log.warning("mining %s", _safe(gap))
        _log_retired(retired)
        log.info("mined in %.1f s: %d candidates, %d of them new", seconds, len(chosen), found)

    def _write(self, state: MiningState) -> None:
        write_mining_state(self._store, state)
        self._hold(state)

    def _hold(self, state: MiningState) -> None:
        self.state = state
        self.watched = {each.name: each.watched() for each in state.candidates}


def _first_wait_ms(state: MiningState, settings: MiningSettings) -> int:
    """A restart does not put the next run off. A clock that was set back does, by a period at most."""
    if state.last_active_ms is None:
        return min(settings.every_ms, _FIRST_RUN_MS)
    return settings.every_ms - max(wall_time() - state.last_active_ms, 0)


def _log_retired(reasons: Mapping[str, str]) -> None:
    for name, why in reasons.items():
        log.info("candidate %s is retired: %s", _safe(name), _safe(why), extra={"rule": name})


def _safe(text: str) -> str:
    return printable(text, _LONGEST_REASON)
