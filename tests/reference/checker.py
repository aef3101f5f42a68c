"""Which violations are open when. Each time is judged afresh from the graphs."""

from bisect import bisect_right
from dataclasses import dataclass
from functools import cache

from tests.reference.history import graphs_of
from tests.reference.matching import Match, bindings, evaluate
from tests.reference.rules import Property, Subpattern, inside, is_pair_part, parts


@dataclass(frozen=True)
class Sighting:
    """A match at a time."""

    ts: int
    match: dict  # From a named variable to an id.
    values: dict  # The properties that the conditions read outside subpatterns: {"a.x": 1}.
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
        read = dict.fromkeys(found for part in rule.conditions for found in inside(part))
        self.properties = [found for found in read if isinstance(found, Property)]
        self.subpatterns = [found for found in read if isinstance(found, Subpattern)]
        self._where, self._require = (
            [(part, is_pair_part(part)) for part in parts(condition)]
            for condition in (rule.where, rule.require)
        )
        self._lookalikes = {}
        for method in ("_matches", "_breaks", "broken_at"):
            setattr(self, method, cache(getattr(self, method)))

        shortest, longest = self.window or (0, 0)
        delays = {0, shortest, longest or 0}
        # Only at these times can a graph enter or leave the window.
        self.turning_points = sorted({ts + delay for ts in self.times for delay in delays})

    def _matches(self, position):
        """By binding, the matches in one graph that pass the plain parts of `WHERE`."""
        graph, found = self.graphs[position], {}
        for binding in bindings(self.rule.paths, graph, self.rule.mode):
            named = {name: binding[name] for name in self.variables}
            found[tuple(element.id for element in named.values())] = named
        matches = {ids: Match(graph, named, self.rule.mode == "REPEATABLE") for ids, named in found.items()}
        return {
            ids: self._first_alike(ids, match) if self.window else match
            for ids, match in matches.items()
            if all(evaluate(part, match) is True for part, is_pair in self._where if not is_pair)
        }

    def _first_alike(self, ids, match):
        """An earlier match that no condition can tell from this one, so that a pair is judged once."""
        read = [evaluate(expression, match) for expression in self.properties + self.subpatterns]
        return self._lookalikes.setdefault((ids, repr(read)), match)

    def _breaks(self, g, h):
        def holds(part, is_pair):
            if is_pair:
                return evaluate(part, g, h) is True
            return evaluate(part, g) is True and evaluate(part, h) is True

        where = all(holds(part, is_pair) for part, is_pair in self._where if is_pair)
        return where and not all(holds(*part) for part in self._require)

    def _in_window(self, t):
        """(t0, binding, g) for the latest t0 in the window at which g stands, the best witness first."""
        shortest, longest = self.window
        latest = {}
        for position, start in enumerate(self.times):
            is_last = position + 1 == len(self.times)
            t0 = t - shortest if is_last else min(t - shortest, self.times[position + 1] - 1)
            if t0 >= start and (longest is None or t0 >= t - longest):
                latest |= {g: (t0, ids, g) for ids, g in self._matches(position).items()}
        return sorted(latest.values(), key=lambda witness: (-witness[0], witness[1]))

    def broken_at(self, t):
        """From each binding that breaks the rule at `t`, to its match and its witness."""
        position = bisect_right(self.times, t) - 1
        matches = self._matches(position) if position >= 0 else {}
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
        moments = [since, *(point for point in self.turning_points if since < point <= t)]
        return set.intersection(*(set(self.broken_at(moment)) for moment in moments))

    def pending_at(self, t):
        return set(self.broken_at(t)) - self.open_at(t)

    def changes(self, until):
        was_open = set()
        for t in sorted({point + delay for point in self.turning_points for delay in (0, self.rule.grace)}):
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
        values = {str(read): evaluate(read, match) for read in self.properties}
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
