"""A store in figures."""

from typing import Any

import msgspec

from snapshots.store.folder import FORMAT_VERSION, bytes_in
from snapshots.store.store import Store


def summary_of(store: Store) -> dict[str, Any]:
    """docs/storage.md lists the fields."""
    state, forgotten, texts = store.state, store.forgotten, store.rules()
    first = store.base.sealed if store.base else next((int(each.ts[0]) for each in store.batches(1)), None)
    return {
        "format": FORMAT_VERSION,
        "id": store.id,
        "bytes": bytes_in(store.path),
        "first": first,
        "sealed": state.sealed,
        "events": {"total": state.events, "kept": state.events - forgotten.events},
        "changes": {"total": state.changes, "kept": state.changes - forgotten.changes},
        "dead_letters": {"total": state.dead_letters, "kept": state.dead_letters - forgotten.dead_letters},
        "checkpoints": [
            {"ts": each.sealed, "events": each.state.events, "elements": each.elements}
            for each in store.checkpoints.all
        ],
        "rules": {
            name: {
                **msgspec.to_builtins(tally),
                "suspended": msgspec.to_builtins(state.suspended.get(name)),
                "partial": {"until": state.partial[name]} if name in state.partial else None,
                "text": texts[name],
            }
            for name, tally in state.tallies.items()
        },
        "rule_changes": [
            {"ts": each.sealed, "removed": each.removed, "added": list(each.added)}
            for each in store.journal()
        ],
        "offsets": [
            {"topic": topic, "partition": partition, "offset": offset}
            for (topic, partition, _), offset in sorted(store.offsets().items())
        ],
        "sent": store.sent(),
    }
