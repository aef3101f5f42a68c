"""Turns a planned search into the routes and code that the kernels follow."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager

from monitor.conditions.assembler import Assembler
from monitor.conditions.host import Host
from monitor.matching import model
from monitor.matching.model import NONE, Code, Matcher
from monitor.planning.order import Sizes, binding_order
from monitor.planning.plans import Search
from monitor.planning.terms import reads, variables_of
from monitor.rules.model import EdgePattern, Expression, NodePattern, Property, Variable
from snapshots.graph.graph import Graph
from snapshots.graph.model import INCOMING, OUTGOING


class Compiler:
    """Fills a `matcher` with the search's elements; routes are added one by one."""

    def __init__(self, search: Search, graph: Graph, host: Host, sizes: Sizes) -> None:
        self._search, self._graph, self._host, self._sizes = search, graph, host, sizes
        self._number = {element.name: number for number, element in enumerate(search.pattern.elements)}
        self.matcher = Matcher(node_count=len(search.pattern.nodes), is_induced=search.induced)
        self.matcher.index.lists.width = 1
        self._add_elements()
        self._add_readers()

    def add_route(self, seeds: Sequence[NodePattern] | EdgePattern, index_from: int | None) -> None:
        """It builds a local index if it has at least `index_from` nodes to expand to."""
        steps = self.matcher.steps
        first_step = len(steps)
        self._assembler, self._waiting = self._new_assembler(), list(self._search.conditions)
        self._bound: set[str] = set()
        if isinstance(seeds, EdgePattern):
            given = self._seed_edge(seeds)
        else:
            given = [node.name for node in seeds]
            for name in given:
                self._add_step(model.SEED, node=name)
        self._bound.update(given)
        self._add_links([edge for edge in self._search.pattern.edges if self._is_closed(edge)])
        self._decide_conditions()
        first_expansion = len(steps)
        free = binding_order(self._search, given, self._sizes)[len(given) :]
        for name in free:
            self._expand_to(name)
        is_indexed = index_from is not None and len(free) >= index_from
        route = self.matcher.routes.add(
            first_step=first_step,
            step_end=len(steps),
            index_at=first_expansion if is_indexed else NONE,
            first_output=len(self.matcher.program.outputs),
        )
        with self._writing(route.finish):
            self._assembler.output(self._search.columns)

    def _add_elements(self) -> None:
        pattern, different = self._search.pattern, self._search.different
        ends = {edge.name: (edge.source, edge.target) for edge in pattern.edges if edge.name in different}
        for node in pattern.nodes:
            rivals = [
                other.name
                for other in pattern.nodes
                if other != node and {node.name, other.name} <= different
            ]
            degree = sum(pair.count(node.name) for pair in ends.values())
            element = self.matcher.elements.add(rivals=self._bits(rivals), degree=degree)
            with self._writing(element.own_conditions):
                own = [part for part in self._search.conditions if variables_of(part) == {node.name}]
                self._new_assembler().guard(own)
        for edge in pattern.edges:
            # Edges with other ends differ anyway, since their nodes do.
            rivals = [
                name for name in ends if name != edge.name and set(ends[name]) == set(ends.get(edge.name, ()))
            ]
            self.matcher.elements.add(rivals=self._bits(rivals))

    def _add_readers(self) -> None:
        readers: dict[str, list[str]] = {}
        for expression in self._search.conditions + self._search.columns:
            for read in reads(expression):
                if isinstance(read, Property):
                    readers.setdefault(read.key, []).append(read.variable)
        for key, names in readers.items():
            self.matcher.readers.add(key=self._graph.name(key), elements=self._bits(names))

    def _seed_edge(self, edge: EdgePattern) -> list[str]:
        link = self._add_link(edge, edge.source)
        self._add_step(model.SEED_EDGE, edge.source, edge.name, link)
        if edge.source != edge.target:
            self._add_step(model.FAR_END, edge.target, None, link)
        self._bound.add(edge.name)
        return list(dict.fromkeys([edge.source, edge.target]))

    def _expand_to(self, name: str) -> None:
        self._bound.add(name)
        closed = [edge for edge in self._search.pattern.edges if self._is_closed(edge)]
        leading = [edge for edge in closed if edge.source != edge.target]
        links = [
            self._add_link(edge, edge.target if edge.source == name else edge.source) for edge in leading
        ]
        self._add_step(model.EXPAND, name, leading[0].name, links[0], len(links))
        for edge, link in list(zip(leading, links, strict=True))[1:]:
            self._add_step(model.LINK, None, edge.name, link)
        self._bound.update(edge.name for edge in leading)
        self._add_links([edge for edge in closed if edge not in leading])
        self._decide_conditions()

    def _is_closed(self, edge: EdgePattern) -> bool:
        return edge.name not in self._bound and {edge.source, edge.target} <= self._bound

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
        self.matcher.steps.add(
            kind=kind, node=node_number, edge=edge_number, link=link, link_end=link + link_count
        )

    def _decide_conditions(self) -> None:
        """Give the last step the conditions whose variables are now all bound."""
        ready = [part for part in self._waiting if variables_of(part) <= self._bound]
        self._waiting = [part for part in self._waiting if part not in ready]
        with self._writing(self.matcher.steps[len(self.matcher.steps) - 1].code):
            self._assembler.guard(ready)

    @contextmanager
    def _writing(self, code: Code) -> Iterator[None]:
        code.first_load, code.start = len(self.matcher.loads), len(self.matcher.program.instructions)
        yield
        code.load_end, code.stop = len(self.matcher.loads), len(self.matcher.program.instructions)

    def _new_assembler(self) -> Assembler:
        return Assembler(self.matcher.program, self._host, self._load)

    def _load(self, read: Expression, register: int) -> None:
        if isinstance(read, Property):
            name, key = read.variable, self._graph.name(read.key)
        else:
            assert isinstance(read, Variable)
            name, key = read.name, model.IDENTITY
        self.matcher.loads.add(element=self._number[name], key=key, register=register)

    def _bits(self, names: list[str]) -> int:
        return sum({1 << self._number[name] for name in names})
