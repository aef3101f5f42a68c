"""Neo4j's nodes and relationships, under its own ids or under business keys.

With keys the ids are those that a dump gets, so that a stream can go on from one. A record does not
always carry the keys, so the id that each of the source's ids stands for is remembered.
"""

from collections.abc import Iterable
from contextlib import suppress

from msgspec.structs import replace

from ingest.cdc.changes import Change, EdgeStates, End, Image, NodeStates, Props
from ingest.cdc.notes import CLAIMS, DATABASES, EDGE_ALIASES, NODE_ALIASES, Notes
from ingest.cdc.resolvers.overlay import GraphOverlay, comparable
from ingest.cdc.resolvers.spellings import as_held, may_be_respelled
from ingest.decoding.errors import EventError, quoted
from ingest.graphs.identities import Keys, edge_id, parallel_edge_id
from ingest.text.notes import warn
from snapshots.events.event import Event, Op

_NOTHING = Image([], {})
_WIDEST_GAP = 64  # In the numbers of parallel edges, where deletes leave holes.

_Transaction = tuple[int, str]  # Its time, and its name if it has one.


class StateResolver:
    def __init__(self, overlay: GraphOverlay, keys: Keys, notes: Notes) -> None:
        self._overlay, self._keys, self._notes = overlay, keys, notes
        # By transaction, the nodes that it has yet to change or delete: by the source's ids, and by ours.
        self._coming: dict[_Transaction, dict[str, tuple[End, Image]]] = {}
        self._holders: dict[_Transaction, dict[str, str]] = {}
        self._databases = {key[1:].decode() for key, _ in notes.stored(DATABASES)}

    def expect(self, due: Iterable[tuple[int, Change]]) -> None:
        """Call with all changes of a step, before they are resolved."""
        self._coming, self._holders = {}, {}
        for ts, change in due if self._keys else ():
            if type(edit := change.edit) is NodeStates and edit.before is not None:
                self._coming.setdefault((ts, change.transaction), {})[edit.node.id] = edit.node, edit.before

    def node(self, ts: int, change: Change, edit: NodeStates) -> None:
        overlay, before, after = self._overlay, edit.before, edit.after
        self._note_database(edit.node.id)
        if coming := self._coming.get((ts, change.transaction)):
            coming.pop(edit.node.id, None)
        old_id = None if before is None else self._node_id(edit.node, before)
        new_id = None
        if after is not None:
            labels, props = after.labels, after.props
            if edit.is_diff and before is not None and old_id is not None:
                old = overlay.node(old_id)
                kept = (old.labels or ()) if old else edit.node.labels
                labels = [*dict.fromkeys([*(each for each in kept if each not in before.labels), *labels])]
                props = _differed(old.props if old else edit.node.keys, before, after)
            elif before and old_id and may_be_respelled(props) and (old := overlay.node(old_id)):
                props = as_held(props, before.props, old.props)
            new_id = self._keyed(labels, props) or edit.node.id
            if coming and new_id != old_id:
                self._make_room(ts, change.transaction, new_id)
            overlay.events.append(Event(ts, Op.PUT_NODE, new_id, tuple(labels), props=props))
        if old_id is not None and old_id != new_id:
            overlay.events.append(Event(ts, Op.DELETE_NODE, old_id))
            if new_id is not None:
                self._move_edges(ts, old_id, new_id)
        if self._keys:  # Also for a deleted node: the deletes of its relationships may follow.
            self._notes.put(NODE_ALIASES + edit.node.id.encode(), str(new_id or old_id).encode())

    def edge(self, ts: int, edit: EdgeStates) -> None:
        overlay, before, after = self._overlay, edit.before, edit.after
        self._note_database(edit.id)
        id_ = edit.id if not self._keys else self._alias(EDGE_ALIASES, edit.id)
        old = overlay.edge(id_) if id_ is not None and (self._keys or edit.is_diff) else None
        if old is None or not self._keys:
            source, target = self._node_id(edit.source), self._node_id(edit.target)
        else:
            source, target = str(old.source), str(old.target)
        if id_ is None:
            name = edge_id(source, edit.label, target)
            old = None if before is None else self._unclaimed(name, before.props, _database(edit.id))
            id_ = old.id if old else self._overlay.unused_edge_id(name)
        if self._keys:
            self._claim(id_, edit.id, is_kept=after is not None)
        if after is None:
            overlay.events.append(Event(ts, Op.DELETE_EDGE, id_))
            return
        props = _differed(old.props, before, after) if edit.is_diff and old and before else after.props
        if before and may_be_respelled(props) and (old := old or overlay.edge(id_)):
            props = as_held(props, before.props, old.props)
        overlay.events.append(Event(ts, Op.PUT_EDGE, id_, None, edit.label, source, target, props))

    def _note_database(self, element_id: str) -> None:
        if not (database := _database(element_id)) or database in self._databases:
            return
        if self._databases and not self._keys:
            warn(
                f"element ids now come from another Neo4j database, {quoted(database)}. If it is a copy of "
                "the first, each element that changes is in the graph twice: give --key, and start from a "
                "dump."
            )
        self._databases.add(database)
        self._notes.put(DATABASES + database.encode(), b"1")

    def _make_room(self, ts: int, transaction: str, id_: str) -> None:
        """Free a key that this transaction gives to one node before it takes it from another.

        Neo4j reorders the changes of a transaction. The old owner moves to a temporary id until its own
        comes.
        """
        if (held := self._overlay.node(id_)) is None:
            return
        holder = self._holders_in((ts, transaction)).pop(id_, None)
        if holder is not None and holder in self._coming[ts, transaction]:
            aside = f"{id_}/leaving/{holder}"
            self._overlay.events.append(replace(held, ts=ts, op=Op.PUT_NODE, id=aside))
            self._move_edges(ts, id_, aside)
            self._notes.put(NODE_ALIASES + holder.encode(), aside.encode())

    def _holders_in(self, transaction: _Transaction) -> dict[str, str]:
        if transaction not in self._holders:
            holders = self._holders[transaction] = {}
            for node, before in self._coming[transaction].values():
                with suppress(EventError):  # Its own change will report it.
                    holders[self._node_id(node, before)] = node.id
        return self._holders[transaction]

    def _node_id(self, node: End, state: Image = _NOTHING) -> str:
        if not self._keys:
            return node.id
        alias = self._alias(NODE_ALIASES, node.id)
        try:
            return alias or self._keyed([*node.labels, *state.labels], node.keys | state.props) or node.id
        except EventError as error:
            raise EventError(f"{error.cause} in the record; give Neo4j a key constraint on it") from None

    def _keyed(self, labels: Iterable[str], props: Props) -> str | None:
        if not self._keys:
            return None
        return self._keys.id_of(Event(0, Op.PUT_NODE, "", tuple(dict.fromkeys(labels)), props=props))

    def _alias(self, kind: bytes, source_id: str) -> str | None:
        stored = self._notes.get(kind + source_id.encode())
        return None if stored is None else stored.decode()

    def _claim(self, id_: str, source_id: str, *, is_kept: bool) -> None:
        self._notes.put(EDGE_ALIASES + source_id.encode(), id_.encode() if is_kept else None)
        self._notes.put(CLAIMS + id_.encode(), source_id.encode() if is_kept else None)

    def _unclaimed(self, name: str, props: Props, database: str) -> Event | None:
        """The edge that this relationship is: one with its properties, or the first.

        It is from an earlier dump, or from the database of which this one is a copy.
        """
        found, number, last = [], 1, 0
        while number - last <= _WIDEST_GAP:
            if edge := self._overlay.edge(parallel_edge_id(name, number)):
                last = number
                if (claim := self._alias(CLAIMS, edge.id)) is None or _database(claim) != database:
                    found.append(edge)
            number += 1
        for edge in found:
            wanted = as_held(props, props, edge.props)
            if all(comparable(edge.props.get(key)) == comparable(value) for key, value in wanted.items()):
                return edge
        return found[0] if found else None

    def _move_edges(self, ts: int, old_id: str, new_id: str) -> None:
        """A node's key has changed, and with it the names of its edges."""
        for edge in self._overlay.edges_at(old_id):
            source, target = (new_id if end == old_id else end for end in (edge.source, edge.target))
            id_ = self._overlay.unused_edge_id(edge_id(source, edge.label, target))
            moved = replace(edge, ts=ts, id=id_, source=source, target=target)
            self._overlay.events += [Event(ts, Op.DELETE_EDGE, edge.id), moved]
            if (source_id := self._alias(CLAIMS, edge.id)) is not None:
                self._claim(edge.id, source_id, is_kept=False)
                self._claim(id_, source_id, is_kept=True)


def _database(element_id: str) -> str:
    """An element id is `4:DATABASE:NUMBER`. A copy or an import of a database gets another."""
    parts = element_id.split(":")
    return parts[1] if len(parts) == 3 else ""


def _differed(props: Props, before: Image, after: Image) -> Props:
    return {name: value for name, value in props.items() if name not in before.props} | after.props
