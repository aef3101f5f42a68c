"""The files of change records among a command's inputs. Their pipeline is imported only if there is one."""

from collections.abc import Callable, Collection, Iterable, Iterator
from typing import TYPE_CHECKING

from ingest.files.changes.detection import KCAT
from ingest.files.inputs import Input, Opened
from ingest.graphs.identities import Keys
from ingest.mapping.model import MappedTable, TableMapping
from ingest.text.errors import InputError
from ingest.text.notes import warn
from snapshots.events.batch import EventBatch

if TYPE_CHECKING:
    from ingest.files.changes.replay import ChangeFileReplay


class ChangeFiles:
    """Call `add` for each, and then `merged`."""

    def __init__(
        self, keys: Keys, mapping: TableMapping | None, on_bad: Callable[[InputError], None]
    ) -> None:
        self._keys, self._mapping, self._on_bad = keys, mapping, on_bad
        self._replay: ChangeFileReplay | None = None

    def __bool__(self) -> bool:
        return self._replay is not None

    def add(self, file: Input, opened: Opened, format_: str, table: MappedTable | None) -> None:
        """`table` is the one that the file is named after."""
        from ingest.files.changes.replay import ChangeFileReplay

        self._replay = self._replay or ChangeFileReplay(self._keys, self._mapping, self._on_bad)
        topic = table.name if table else file.path.name if file.path else file.name
        self._replay.add(file.name, opened, None if format_ == KCAT else topic, format_)

    def merged(self, others: Iterable[EventBatch]) -> Iterator[EventBatch]:
        return iter(others) if self._replay is None else self._replay.merged(others)

    @property
    def tables(self) -> set[str]:
        """Those that had a record."""
        return self._replay.tables if self._replay else set()

    def tell_of_lost_columns(self, properties: Collection[str]) -> None:
        """Call it after `merged`. `properties` are those that the rules read."""
        for lost in self._replay.lost_columns() if self._replay else ():
            if any(part.key is None or part.key in properties for part in lost.parts):
                warn(f"{lost}.")
