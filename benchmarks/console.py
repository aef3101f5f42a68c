"""The console's pages and the API stay quick with a million open violations."""

import time
from collections.abc import Callable, Iterator
from contextlib import closing
from functools import partial
from http.client import HTTPConnection

from benchmarks.feeding import batches_of, put_node
from benchmarks.measuring import Figure, Setting, expect, seconds_of
from graphwarden.console.present.restored import restored_lease
from graphwarden.console.services import Services
from graphwarden.daemon.routes import application
from graphwarden.daemon.server import serving
from graphwarden.daemon.settings import Address
from graphwarden.daemon.status import DaemonStatus
from graphwarden.persistence.logs import new_recording
from monitor.engine.violation import violation_id
from monitor.rules import parse_rules
from snapshots.store.store import Store

RULES = """RULE key MATCH (u:User) WHERE SAME u.email REQUIRE SAME u;
    RULE adult MATCH (u:User) REQUIRE u.age >= 18;"""
_TARGET_S = 1.0


def run(setting: Setting) -> Iterator[Figure]:
    count, path, rules = 4 * setting.scaled(250_000), setting.scratch / "console", parse_rules(RULES)
    # Half are in one group, and the others in pairs. One in ten breaks the second rule too.
    emails = (f"user{n // 4}@example.org" if n % 2 else "unknown@example.org" for n in range(count))
    users = (
        put_node(n, f"u{n}", "User", email=email, age=9 + 9 * (n % 10)) for n, email in enumerate(emails)
    )
    with new_recording(path, rules) as recording:
        for batch in batches_of(users):
            recording.feed(batch)
        recording.seal(count)
    member = violation_id("key", {"u": f"u{count // 2}"})
    with (
        Store.open_read_only(path) as store,
        restored_lease(store) as lease,
        closing(Services(store, lease)) as services,
    ):
        status = DaemonStatus(unready=None, state=store.state, rules=rules, has_results=True)
        start = time.perf_counter()
        index = services.index.latest(status.waivers, patience_s=600)
        _wait_until(lambda: lease.is_ready)
        yield Figure(f"console, indexing {count:,} open violations", time.perf_counter() - start)
        expect("violations", index and len(index.tables["key"].id), count)
        start = time.perf_counter()
        assert index is not None
        records, _ = services.records.latest(index, (), patience_s=900)
        expect("rules of the worst record", records and len(records.worst[0].examples), 2)
        yield Figure("console, listing them by record", time.perf_counter() - start)
        with serving(application(store, services, lambda: status, None), Address("127.0.0.1", 0)) as address:
            for what, page in {
                "overview": "console/",
                "a rule's largest groups": "console/rule?name=key",
                "a rule's last page": f"console/rule?name=key&page={count}",
                "a plain rule": "console/rule?name=adult",
                "search": "console/rule?name=key&element=u0",
                "search in all rules": "console/element?id=u0",
                "the largest group": f"console/rule?name=key&group={member}",
                "a violation": f"console/violation?rule=key&id={member}",
                "by record": "console/records",
                "the API's first page": "api/v1/violations?rule=key",
                "the API, for one element": "api/v1/violations?element=u0",
            }.items():
                seconds = setting.best(partial(seconds_of, partial(_fetch, address, page)))
                yield Figure(f"console, {what}", seconds, target=_TARGET_S)


def _wait_until(is_done: Callable[[], bool]) -> None:
    while not is_done():
        time.sleep(0.05)


def _fetch(address: Address, page: str) -> None:
    with closing(HTTPConnection(*address, timeout=60)) as connection:
        connection.request("GET", f"/{page}")
        response = connection.getresponse()
        text = response.read()
        is_partial = any(
            sign in text for sign in (b'empty"', b"engine is busy", b"being indexed", b'"current":null')
        )
        expect(page, (response.status, is_partial), (200, False))
