"""Which violations are open when. Each time is judged afresh from the graphs."""

from bisect import bisect_right
from dataclasses import dataclass, replace
from functools import cache
from itertools import pairwise

from tests.reference.evaluation import Match, evaluate, extensions
from tests.reference.history import graphs_of
from tests.reference.reads import calls_a_user, is_computed, reads_an_item, reads_of
from tests.reference.rules import inside, is_pair_part, parts


@dataclass(frozen=True)
class Sighting:
    """A match at a time."""

    ts: int
    match: dict  # From a named variable to an id.
    values: dict  # What the rule reads outside subpatterns: {"a.x": 1, "labels(a)": ["A"]}.
    source: Match  # Evaluates any other expression as of that time.


@dataclass(frozen=True)
class Result:
    ts: int
    change: str | None
    rule: str
    match: dict
    sighting: Sighting | None = None  # Unless it has closed.
    witness: Sighting | None = None


class RuleHistory:
    """One rule over one log. A binding is the tuple of the ids of the named variables."""

    def __init__(self, rule, graphs):
        self.rule, self.variables, self.window = rule, rule.variables, rule.window
        self.times, self.graphs = [ts for ts, _ in graphs], [graph for _, graph in graphs]
        self.reads, self.is_decimal = reads_of(rule), rule.is_decimal
        found = [one for expression in rule.expressions for one in inside(expression)]
        self._reads_tell_all = not any(is_computed(one) and reads_an_item(one, rule) for one in found)
        self._is_timed = rule.is_timed
        self._calls_a_user = any(map(calls_a_user, rule.expressions))
        self._where, self._require = (
            [(part, is_pair_part(part)) for part in parts(condition)]
            for condition in (rule.where, rule.require)
        )
        self._lookalikes = {}
        for method in ("_matches", "_breaks", "broken_at"):
            setattr(self, method, cache(getattr(self, method)))

    def _starts(self, until):
        """The times at which what the rule sees may change. The clock may do so at every millisecond."""
        if self._is_timed and self.times:
            return range(self.times[0], until + 1)
        return self.times[: bisect_right(self.times, until)]

    def _turning_points(self, until):
        """Only at these times can a state enter or leave the window."""
        shortest, longest = self.window or (0, 0)
        points = {start + delay for start in self._starts(until) for delay in (0, shortest, longest or 0)}
        return [point for point in points if point <= until]

    def _match_at(self, t, binding):
        graph, decimal = self.graphs[bisect_right(self.times, t) - 1], self.is_decimal
        return Match(graph, binding, self.rule.mode == "REPEATABLE", decimal, decimal, t, tuple(binding))

    def _matches(self, start):
        """By binding, the matches in one state that pass the plain parts of `WHERE`."""
        matches = {}
        for found in extensions(self._match_at(start, {}), self.rule.pattern, self.rule.mode):
            named = {name: found.binding[name] for name in self.variables}
            matches[tuple(element.id for element in named.values())] = self._match_at(start, named)
        return {
            ids: self._first_alike(ids, match) if self.window and self._reads_tell_all else match
            for ids, match in matches.items()
            if all(evaluate(part, match) is True for part, is_pair in self._where if not is_pair)
        }

    def cases_at(self, t):
        starts = self._starts(t)
        return self._matches(starts[-1]) if starts else {}

    def _first_alike(self, ids, match):
        """An earlier match that no condition can tell from this one, so that a pair is judged once."""
        read = [evaluate(expression, match) for expression in self.reads.values()]
        return self._lookalikes.setdefault((ids, repr(read)), match)

    def _breaks(self, g, h):
        def holds(part, is_pair):
            if is_pair:
                return evaluate(part, g, h) is True
            return evaluate(part, g) is True and evaluate(part, h) is True

        where = all(holds(part, is_pair) for part, is_pair in self._where if is_pair)
        return where and not all(holds(*part) for part in self._require)

    def is_due_to_rounding(self, result):
        """Whether decimal arithmetic outside the computed reads would clear this match and witness."""
        if self.is_decimal or self._calls_a_user:
            return False
        g, h = (
            replace(seen.source, decimal=True)
            for seen in (result.witness or result.sighting, result.sighting)
        )
        plain = [evaluate(part, match) for part, is_pair in self._where if not is_pair for match in (g, h)]
        return not (all(value is True for value in plain) and self._breaks(g, h))

    def _in_window(self, t):
        """(t0, binding, g) for the latest t0 in the window at which g stands, the best witness first."""
        shortest, longest = self.window
        latest, starts = {}, self._starts(t - shortest)
        for start, following in pairwise([*starts, t - shortest + 1]):
            t0 = following - 1
            if longest is None or t0 >= t - longest:
                latest |= {g: (t0, ids, g) for ids, g in self._matches(start).items()}
        return sorted(latest.values(), key=lambda witness: (-witness[0], witness[1]))

    def broken_at(self, t):
        """From each binding that breaks the rule at `t`, to its match and its witness."""
        matches = self.cases_at(t)
        if self.window is None:
            require = self.rule.require
            return {ids: (h, None) for ids, h in matches.items() if evaluate(require, h) is not True}
        broken, window = {}, self._in_window(t)
        for ids, h in matches.items():
            if witness := next((seen for seen in window if self._breaks(seen[2], h)), None):
                broken[ids] = h, witness
        return broken

    def open_at(self, t):
        since = t - self.rule.grace
        if since == t:
            return set(self.broken_at(t))
        moments = [since, *(point for point in self._turning_points(t) if since < point)]
        return set.intersection(*(set(self.broken_at(moment)) for moment in moments))

    def pending_at(self, t):
        return set(self.broken_at(t)) - self.open_at(t)

    def changes(self, until):
        was_open, points = set(), self._turning_points(until)
        for t in sorted({point + delay for point in points for delay in (0, self.rule.grace)}):
            if t <= until:
                is_open = self.open_at(t)
                yield from (self.result(t, "opened", ids) for ids in sorted(is_open - was_open))
                yield from (self.result(t, "closed", ids) for ids in sorted(was_open - is_open))
                was_open = is_open

    def result(self, t, change, ids):
        match = dict(zip(self.variables, ids, strict=True))
        if change == "closed":
            return Result(t, change, self.rule.name, match)
        h, witness = self.broken_at(t)[ids]
        sighting = self._sighting(t, ids, h)
        return Result(t, change, self.rule.name, match, sighting, witness and self._sighting(*witness))

    def _sighting(self, ts, ids, match):
        match = self._match_at(ts, match.binding)  # It may be a lookalike from another time.
        values = {text: evaluate(read, match) for text, read in self.reads.items() if not is_computed(read)}
        return Sighting(ts, dict(zip(self.variables, ids, strict=True)), values, match)


class Reference:
    """What the product must say about these rules and this log."""

    def __init__(self, rules, events):
        graphs = graphs_of(events)
        self.end = graphs[-1][0] if graphs else 0
        self.histories = {rule.name: RuleHistory(rule, graphs) for rule in rules}

    def changes(self, until=None):
        """In order of time and rule."""
        until = self.end if until is None else until
        found = [change for history in self.histories.values() for change in history.changes(until)]
        return sorted(found, key=lambda change: (change.ts, change.rule))

    def open_at(self, t):
        return [
            history.result(t, None, ids)
            for _, history in sorted(self.histories.items())
            for ids in sorted(history.open_at(t))
        ]
