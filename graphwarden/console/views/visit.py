"""One request for a page."""

from collections.abc import Collection, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import cached_property

from starlette.exceptions import HTTPException

from graphwarden.console.drawing.chart import Chart, chart
from graphwarden.console.index.builder import Index
from graphwarden.console.scene import ServerState
from graphwarden.console.services import Services
from graphwarden.history.mapping import stored_mapping
from graphwarden.history.mining_state import Candidate, candidates
from graphwarden.history.rules import stored_rules
from graphwarden.reports.table_terms import TableTerms, place_text
from monitor.engine.engine import Engine
from monitor.engine.violation import Violation
from monitor.engine.waivers.waivers import wall_time
from monitor.language.literals import duration_value
from monitor.language.model import Rule
from snapshots.store.records import Tally
from snapshots.store.store import Store

SPANS = ("1h", "24h", "7d", "all")
_PATIENCE_S, _ENGINE_PATIENCE_S = 0.4, 0.4
_OLDEST_INDEX_MS = 60_000


@dataclass(frozen=True)
class RuleSummary:
    """A rule in figures."""

    rule: Rule
    tally: Tally
    waived: int
    oldest: int | None
    chart: Chart | None
    is_current: bool  # Whether the counts can be trusted to be those of the present.

    @property
    def open(self) -> int:
        return self.tally.open - self.waived

    @property
    def is_failing(self) -> bool:
        return self.rule.is_failing(self.open, self.tally.cases)


@dataclass
class Visit:
    store: Store
    scene: ServerState
    services: Services
    query: Mapping[str, str]
    form: Mapping[str, str] | None = None  # What was posted.
    missed_engine: bool = field(default=False, init=False)  # Then the page shows violations as they opened.

    @contextmanager
    def engine(self, *, is_needed: bool = True) -> Iterator[Engine | None]:
        """Judging waits while this lasts. A page that has missed the engine once does not wait again."""
        if self.missed_engine or not is_needed:
            yield None
            return
        with self.services.lease.borrowed(_ENGINE_PATIENCE_S) as engine:
            self.missed_engine = engine is None
            yield engine

    @cached_property
    def candidates(self) -> dict[str, Candidate]:
        known = self.scene.candidates
        return {each.name: each for each in candidates(self.store) if known is None or each.name in known}

    def is_candidate(self, rule: Rule) -> bool:
        return rule.name in (self.candidates if self.scene.candidates is None else self.scene.candidates)

    def is_current(self, rule: str) -> bool:
        is_blind = self.scene.unready or self.scene.blindness.causes_of(rule)
        return not is_blind and rule not in self.store.state.suspended and self.store.state.sealed is not None

    @cached_property
    def rules(self) -> dict[str, Rule]:
        return stored_rules(self.store)

    @cached_property
    def terms(self) -> TableTerms | None:
        mapping = self.scene.mapping or stored_mapping(self.store)
        return TableTerms(mapping, self.rules.values()) if mapping else None

    def place(
        self,
        id_: str,
        key: str | None = None,
        is_edge: bool | None = None,
        violation: Violation | None = None,
    ) -> str:
        """Where an element or its property is in the user's tables, or nothing."""
        return place_text(self.terms.place(id_, key, is_edge, violation)) if self.terms else ""

    @cached_property
    def index(self) -> Index | None:
        """None while there is none, or only one that would mislead."""
        index = self.services.index.latest(self.scene.waivers, _PATIENCE_S)
        if (
            index is None
            or index.rules != self.rules
            or not index.has_waivers(self.scene.waivers, wall_time())
        ):
            return None
        is_behind = index.state.changes != self.store.state.changes
        return None if is_behind and wall_time() - index.made_ms > _OLDEST_INDEX_MS else index

    def rule(self, parameter: str) -> Rule:
        if (name := self.query.get(parameter, "")) not in self.rules:
            raise HTTPException(404, f"No rule is named {name!r}. It may have been renamed or removed.")
        return self.rules[name]

    def choice(self, parameter: str, choices: Collection[str], default: str = "") -> str:
        if (given := self.query.get(parameter) or default) != default and given not in choices:
            raise HTTPException(400, f"{parameter} must be one of {', '.join(choices)}, not {given!r}.")
        return given

    def number(self, parameter: str, default: int) -> int:
        if not (text := self.query.get(parameter)):
            return default
        if not (text.isascii() and text.isdigit() and len(text) < 19 and int(text) > 0):
            raise HTTPException(400, f"{parameter} must be a whole number from 1 up, not {text!r}.")
        return int(text)

    @property
    def page(self) -> int:
        return self.number("page", 1)

    @property
    def span(self) -> str:
        return self.choice("span", SPANS, "24h" if self.scene.is_live else "all")

    def standing(self, rule: Rule, chart_steps: int) -> RuleSummary:
        if (index := self.index) is None:
            return RuleSummary(
                rule,
                self.store.state.tallies.get(rule.name, Tally()),
                0,
                None,
                None,
                self.is_current(rule.name),
            )
        table, trend = index.tables[rule.name], index.trends[rule.name]
        drawn = chart(trend, *self._period, chart_steps) if self._period else None
        tally = index.state.tallies.get(rule.name, Tally())
        return RuleSummary(
            rule, tally, int(table.is_waived.sum()), table.oldest, drawn, self.is_current(rule.name)
        )

    @cached_property
    def _period(self) -> tuple[int, int] | None:
        if self.index is None or (last := self.index.state.sealed) is None:
            return None
        base, firsts = self.store.base, (int(batch.ts[0]) for batch in self.store.batches(1))
        first = min(base.sealed if base else next(firsts, last), last)
        return first if self.span == "all" else max(first, last - duration_value(self.span)), last
