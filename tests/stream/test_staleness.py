"""The dates of elements equal those of a plain model, across checkpoints and restarts."""

from random import Random

import pytest

from snapshots.events.batch import EventBatch
from snapshots.events.event import Event, Op
from snapshots.graph.change_times import UNDATED
from snapshots.store.records import Commit
from tests.stream.rig import Rig

IDS = "abcde"  # Of nodes and of edges alike.
KINDS = (Op.PUT_NODE, Op.PUT_EDGE)


def random_event(random, ts):
    op, name = random.choice(list(Op)), random.choice(IDS)
    if op == Op.PUT_EDGE or (op == Op.PATCH_EDGE and random.random() < 0.5):
        return Event(ts, op, name, None, "R", random.choice(IDS), random.choice(IDS))
    return Event(ts, op, name if op else "")


def note(event, dates, ends):
    if event.op == Op.TICK:
        return
    dates[KINDS[event.op >= Op.PUT_EDGE], event.id] = event.ts
    if event.op == Op.DETACH_NODE:
        for edge in [edge for edge in ends if event.id in ends[edge]]:
            dates[Op.PUT_EDGE, edge] = event.ts
            del ends[edge]
    elif event.op == Op.DELETE_EDGE:
        ends.pop(event.id, None)
    elif event.op == Op.PUT_EDGE or (event.source and event.id not in ends):
        ends[event.id] = event.source, event.target


@pytest.mark.parametrize("seed", range(5))
def test_dates_equal_the_models(tmp_path, seed):
    random, rig, dates, ends = Random(seed), Rig(tmp_path), {}, {}
    asked = [Event(0, kind, name) for kind in KINDS for name in IDS]
    with rig.store:
        for start in range(1, 200, 4):
            events = [random_event(random, ts) for ts in range(start, start + 4)]
            for event in events:
                note(event, dates, ends)
            rig.store.commit(Commit(EventBatch.of(events), start + 3))
            rig.apply(EventBatch.of(events))
            for disturb in (rig.checkpoint, rig.restart):
                if random.random() < 0.2:
                    disturb()
            found = rig.last_changes.of(EventBatch.of(asked), rig.store.checkpoints)
            assert found.tolist() == [dates.get((each.op, each.id), UNDATED) for each in asked]
