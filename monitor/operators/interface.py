"""What the scheduler, checkpoints, `--explain` and sharding know of an operator."""

from collections.abc import Callable, Iterable, Iterator
from typing import Any, ClassVar, Generic, TypeVar

from monitor.expressions.host import Host
from monitor.language.model import Expression
from monitor.operators.changelog import Changelog
from monitor.plans.estimates import Estimates
from monitor.plans.nodes import Node
from monitor.plans.terms import Terms
from snapshots.events.batch import Int64s
from snapshots.native.kernel import kernel
from snapshots.native.layout import Struct, Vector

Planned = TypeVar("Planned", bound=Node)
StepNumber = Callable[[Node], int]  # The number under which `--explain` lists a node.


@kernel
def _resolve_nothing(_state: int, _line: Vector[int], _position: int, _now: int) -> int:
    return 0


class Operator(Generic[Planned]):
    """One node of one rule's plan, at work. The class methods need only the node."""

    node_type: ClassVar[type[Node]]

    # The kernel `step(state, left, right, output, now)` takes its inputs' rows of the time `now`, emits
    # its own, and returns when it must next run though no row comes. With one input, `right` is `left`.
    step: ClassVar[Any]
    # The kernel `resolve(state, line, position, now)` replaces a handle in a violation's line by its values.
    resolve: ClassVar[Any] = _resolve_nothing
    # The name under which a checkpoint keeps what `save` gives. None if the graph alone rebuilds the state.
    section: str | None = None

    state: Struct

    def __init__(self, node: Planned, host: Host) -> None:
        self.node = node

    @property
    def handle(self) -> Expression | None:
        """A column in which it puts a handle, for values that are worked out only for a violation."""
        return None

    @property
    def pending(self) -> int:
        """How many broken bindings it holds back."""
        return 0

    def words_held(self) -> Iterable[Int64s]:
        """Every array with a value that must outlive the graph's use of it."""
        return ()

    def save(self, now: int) -> Changelog:
        raise NotImplementedError

    def load(self, saved: Changelog, now: int) -> None:
        """Its next step is at `now`, and brings all the rows that stand then."""
        raise NotImplementedError

    def end_load(self) -> None:
        """That step is done, so the memory that `load` took can go."""

    @classmethod
    def explain(cls, node: Planned, number: StepNumber, estimates: Estimates) -> Iterator[str]:
        """A heading and its details, or nothing for a step that users need not know."""
        return iter(())

    @classmethod
    def partition_keys(cls, node: Planned, below: Terms) -> Terms:
        """The terms by which it can be divided among workers, given those of its first input."""
        return below

    @classmethod
    def why_undivided(cls, node: Planned, below: Terms) -> str | None:
        """What to tell users if it leaves none of the keys `below`."""
        return None

    @classmethod
    def input_keys(cls, node: Planned, keys: set[Expression]) -> tuple[set[Expression], ...]:
        """`keys` all have one value in a row of the output. For each input, the terms that have it too."""
        return (keys,) * len(node.inputs)
