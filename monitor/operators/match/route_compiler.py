"""Turns planned searches into the routes that the kernels follow."""

from collections.abc import Sequence

from monitor.expressions.compiler import CHEAP, CUSTOM, cost_of
from monitor.expressions.host import Host
from monitor.language.model import EdgePattern, Expression, Metadata, NodePattern, Property
from monitor.operators.match import model
from monitor.operators.match.model import NONE, Matcher
from monitor.operators.match.predicate_compiler import PredicateCompiler, key_for
from monitor.operators.rows import Rows
from monitor.plans.nodes import Search
from monitor.plans.order import Sizes, binding_order
from monitor.plans.terms import reads, variables_of
from snapshots.graph.graph import Graph
from snapshots.graph.model import INCOMING, OUTGOING

Seeds = Sequence[NodePattern] | EdgePattern
Member = tuple[Search, Rows]


class RouteCompiler:
    """Fills a `matcher` for searches that differ only in conditions and columns."""

    def __init__(self, members: Sequence[Member], graph: Graph, host: Host, sizes: Sizes) -> None:
        self._searches, self._graph, self._sizes = [search for search, _ in members], graph, sizes
        first = self._searches[0]
        self._pattern = pattern = first.pattern
        self._number = {element.name: number for number, element in enumerate(pattern.elements)}
        self.matcher = Matcher(node_count=len(pattern.nodes), is_induced=first.induced)
        self.matcher.undirected = self._bits([edge.name for edge in pattern.edges if not edge.directed])
        self.matcher.index.lists.width = 1
        self._writer = PredicateCompiler(self.matcher, graph, host, self._number)
        self._conditions: dict[Expression, int] = {}  # With the rules that have each.
        for rule, (search, rows) in enumerate(members):
            self._add_sink(search, rows)
            for part in search.conditions:
                self._conditions[part] = self._conditions.get(part, 0) | 1 << rule
        self._add_elements(first.different)
        self._add_readers()

    def add_start(self, seeds: Seeds, index_after: int | None) -> None:
        """A route for each order that some search prefers, so that none tries more than it would alone."""
        ends = [seeds.source, seeds.target] if isinstance(seeds, EdgePattern) else [n.name for n in seeds]
        given = list(dict.fromkeys(ends))
        orders: dict[tuple[str, ...], int] = {}
        for rule, search in enumerate(self._searches):
            free = tuple(binding_order(search, given, self._sizes)[len(given) :])
            orders[free] = orders.get(free, 0) | 1 << rule
        alternative = NONE
        for free, rules in orders.items():
            self._add_route(seeds, free, rules)
            route = self.matcher.routes[len(self.matcher.routes) - 1]
            route.alternative, alternative = alternative, len(self.matcher.routes) - 1
            route.index_after = NONE if index_after is None else index_after
        self.matcher.starts.append(alternative)

    def _add_route(self, seeds: Seeds, free: Sequence[str], rules: int) -> None:
        steps = self.matcher.steps
        first_step = len(steps)
        self._waiting = {part: held & rules for part, held in self._conditions.items() if held & rules}
        self._bound: set[str] = set()
        if isinstance(seeds, EdgePattern):
            self._seed_edge(seeds)
        else:
            for node in seeds:
                self._add_step(model.SEED, node.name)
                self._bind(node.name)
        self._add_links([edge for edge in self._pattern.edges if self._is_closed(edge)])
        self._decide_the_rest()
        first_expansion = len(steps)
        for name in free:
            self._expand_to(name)
        self.matcher.routes.add(
            rules=rules, first_step=first_step, step_end=len(steps), first_expansion=first_expansion
        )

    def _add_sink(self, search: Search, rows: Rows) -> None:
        sink = self.matcher.sinks.add(first_output=len(self.matcher.program.outputs))
        sink.refer("rows", rows)
        with self._writer.writing(sink.finish) as compiler:
            compiler.output(search.columns)

    def _add_elements(self, different: frozenset[str]) -> None:
        pattern, all_rules = self._pattern, (1 << len(self._searches)) - 1
        common = [part for part, rules in self._conditions.items() if rules == all_rules]
        ends = {edge.name: (edge.source, edge.target) for edge in pattern.edges if edge.name in different}
        for node in pattern.nodes:
            rivals = [
                other.name
                for other in pattern.nodes
                if other != node and {node.name, other.name} <= different
            ]
            degree = sum(pair.count(node.name) for pair in ends.values())
            element = self.matcher.elements.add(rivals=self._bits(rivals), degree=degree)
            with self._writer.writing(element.own_conditions) as compiler:
                compiler.guard(part for part in common if variables_of(part) == {node.name})
        for edge in pattern.edges:
            # Edges with other ends differ anyway, since their nodes do.
            rivals = [
                name for name in ends if name != edge.name and set(ends[name]) == set(ends.get(edge.name, ()))
            ]
            self.matcher.elements.add(rivals=self._bits(rivals))

    def _add_readers(self) -> None:
        readers: dict[Property | Metadata, int] = {}
        for rule, search in enumerate(self._searches):
            for expression in search.conditions + search.columns:
                for read in reads(expression):
                    if isinstance(read, Property | Metadata):
                        readers[read] = readers.get(read, 0) | 1 << rule
        for read, rules in readers.items():
            key, element = key_for(read, self._graph), self._number[read.variable]
            self.matcher.readers.add(key=key, element=element, rules=rules)

    def _seed_edge(self, edge: EdgePattern) -> None:
        link = self._add_link(edge, edge.source)
        self._add_step(model.SEED_EDGE, edge.source, edge.name, link)
        self._bind(edge.source, edge.name)
        if edge.source != edge.target:
            self._add_step(model.FAR_END, edge.target, None, link)
            self._bind(edge.target)

    def _expand_to(self, name: str) -> None:
        closed = [edge for edge in self._pattern.edges if self._is_closed(edge, name)]
        leading = [edge for edge in closed if edge.source != edge.target]
        links = [
            self._add_link(edge, edge.target if edge.source == name else edge.source) for edge in leading
        ]
        self._add_step(model.EXPAND, name, leading[0].name, links[0], len(links))
        self._bind(name)  # Of several links, any may come first: so their edges count as bound only later.
        for edge, link in list(zip(leading, links, strict=True))[1:]:
            self._add_step(model.LINK, None, edge.name, link)
        self._bound.update(edge.name for edge in leading)
        self._add_links([edge for edge in closed if edge not in leading])
        self._decide_the_rest()

    def _is_closed(self, edge: EdgePattern, *next_nodes: str) -> bool:
        return edge.name not in self._bound and {edge.source, edge.target} <= {*self._bound, *next_nodes}

    def _add_links(self, edges: list[EdgePattern]) -> None:
        for edge in edges:
            self._add_step(model.LINK, None, edge.name, self._add_link(edge, edge.source))
            self._bound.add(edge.name)

    def _add_link(self, edge: EdgePattern, anchor: str) -> int:
        is_forwards = anchor == edge.source
        self.matcher.links.add(
            edge=self._number[edge.name],
            anchor=self._number[anchor],
            node=self._number[edge.target if is_forwards else edge.source],
            direction=(OUTGOING if is_forwards else INCOMING) if edge.directed else OUTGOING | INCOMING,
        )
        return len(self.matcher.links) - 1

    def _add_step(
        self, kind: int, node: str | None, edge: str | None = None, link: int = 0, link_count: int = 1
    ) -> None:
        node_number, edge_number = (NONE if name is None else self._number[name] for name in (node, edge))
        step = self.matcher.steps.add(
            kind=kind, node=node_number, edge=edge_number, link=link, link_end=link + link_count
        )
        step.first_condition = step.filter_end = step.condition_end = len(self.matcher.conditions)

    def _bind(self, node: str, *edges: str) -> None:
        """Give the step just added the cheap conditions that are now decided."""
        known = frozenset(self._bound)
        self._bound.update((node, *edges))
        step, ready = self.matcher.steps[len(self.matcher.steps) - 1], self._take_ready(most_cost=CHEAP)
        # A column pays only where many neighbours are compared.
        filtered = self._writer.add_filters(step, ready, node, known) if len(self._pattern.nodes) > 1 else []
        self._writer.add_conditions(step, {part: ready[part] for part in ready if part not in filtered})

    def _decide_the_rest(self) -> None:
        """Costly conditions wait until the edges among the bound nodes are verified."""
        step, ready = self.matcher.steps[len(self.matcher.steps) - 1], self._take_ready(most_cost=CUSTOM)
        self._writer.add_conditions(step, ready)

    def _take_ready(self, most_cost: int) -> dict[Expression, int]:
        ready = [p for p in self._waiting if variables_of(p) <= self._bound and cost_of(p) <= most_cost]
        return {part: self._waiting.pop(part) for part in ready}

    def _bits(self, names: list[str]) -> int:
        return sum({1 << self._number[name] for name in names})
