"""The console's pages stay quick with a million open violations."""

import time
from collections.abc import Iterator
from contextlib import closing
from functools import partial
from http.client import HTTPConnection

from starlette.applications import Starlette

from benchmarks.feeding import batches_of, put_node
from benchmarks.measuring import Figure, Setting, expect, seconds_of
from graphwarden.console.index.updater import IndexUpdater
from graphwarden.console.pages import console_routes
from graphwarden.console.scene import ServerState
from graphwarden.daemon.server import serving
from graphwarden.daemon.settings import Address
from graphwarden.persistence.logs import new_recording
from monitor.engine.violation import violation_id
from monitor.rules import parse_rules
from snapshots.store.store import Store

RULE = "RULE key MATCH (u:User) WHERE SAME u.email REQUIRE SAME u;"
_TARGET_S = 1.0


def run(setting: Setting) -> Iterator[Figure]:
    count, path = 4 * setting.scaled(250_000), setting.scratch / "console"
    # Half are in one group, and the others in pairs.
    emails = (f"user{n // 4}@example.org" if n % 2 else "unknown@example.org" for n in range(count))
    with new_recording(path, parse_rules(RULE)) as recording:
        for batch in batches_of(put_node(n, f"u{n}", "User", email=email) for n, email in enumerate(emails)):
            recording.feed(batch)
        recording.seal(count)
    scene, member = ServerState(is_live=False), violation_id("key", {"u": f"u{count // 2}"})
    with Store.open_read_only(path) as store, closing(IndexUpdater(store)) as keeper:
        start = time.perf_counter()
        index = keeper.latest(scene.waivers, patience_s=600)
        yield Figure(f"console, indexing {count:,} open violations", time.perf_counter() - start)
        expect("violations", index and len(index.tables["key"].id), count)
        routes = console_routes(store, keeper, lambda: scene, None)
        with serving(Starlette(routes=routes), Address("127.0.0.1", 0)) as address:
            for what, page in {
                "overview": "",
                "a rule's last page": f"rule?name=key&page={count}",
                "search": "rule?name=key&element=u1",
                "the largest group": f"rule?name=key&group={member}",
                "a violation": f"violation?rule=key&id={member}",
            }.items():
                seconds = setting.best(partial(seconds_of, partial(_fetch, address, page)))
                yield Figure(f"console, {what}", seconds, target=_TARGET_S)


def _fetch(address: Address, page: str) -> None:
    with closing(HTTPConnection(*address, timeout=60)) as connection:
        connection.request("GET", f"/console/{page}")
        response = connection.getresponse()
        expect(page, (response.status, b'empty"' in response.read()), (200, False))
