"""Mining in rounds, with the workers in this process."""

from dataclasses import replace

import msgspec
import pytest

from ingest.decoding.lines import decode_lines
from mining import serialization
from mining.discovery import mine
from mining.distributed import answer, coordinate
from mining.model import Settings
from mining.output.text import rules_text
from tests.flink.logs import text_of

SETTINGS = Settings(seconds=86_400, cover=False)


def town():
    for hour in range(6):
        put = {"ts": hour * 3_600_000, "op": "put"}
        for n in range(12):
            yield put | {
                "type": "node",
                "id": f"c{n}",
                "labels": ["City"],
                "props": {"zip": n, "big": 2**70 + n},
            }
        for n in range(90):
            props = {"zip": n % 12, "street": f"Straße {n % 24}", "mood": (n + hour // 3) % 4}
            yield put | {"type": "node", "id": n, "labels": ["Person"], "props": props}
            yield put | {"type": "edge", "from": n, "label": "IN", "to": f"c{n % 12}"}
            yield put | {"type": "edge", "from": n, "label": "KNOWS", "to": (n + 12) % 84}


def in_rounds(kind, settings, workers):
    batches, shares = [decode_lines(text_of(town())).batch], []

    def run_round(request):
        replies = [answer(request, batches, worker, workers) for worker in range(workers)]
        shares.append([len(msgspec.msgpack.decode(reply)["answers"]) for reply in replies])
        return replies

    return coordinate(kind, batches, settings, run_round), mine(kind, batches, settings), shares


@pytest.mark.parametrize("keep_all", [False, True])
@pytest.mark.parametrize("kind", ["gfd", "tgfd", "ggd"])
def test_workers_share_the_jobs_and_the_rules_are_the_same(kind, keep_all):
    settings = replace(SETTINGS, keep_all=keep_all, max_edges=1 if keep_all else None)
    spread, alone, shares = in_rounds(kind, settings, 3)
    assert alone.rules
    assert spread == alone
    assert rules_text(spread) == rules_text(alone)
    assert shares
    assert all(max(counts) - min(counts) <= 1 and sum(counts) > 1 for counts in shares)


def test_when_time_has_run_out_it_is_said():
    spread, alone, _ = in_rounds("gfd", replace(SETTINGS, seconds=1e-9), 2)
    assert spread.gaps == alone.gaps != ()


def test_only_listed_records_are_sent_or_built():
    with pytest.raises(TypeError, match="cannot be sent"):
        serialization.encode([range(3)])
    with pytest.raises(KeyError):
        serialization.decode(msgspec.msgpack.encode(["builtins.range", 3]))
