"""Debezium's records."""

CUSTOMERS, ORDERS, LIKES, PARTS = (
    f"shop.public.{name}" for name in ("customers", "orders", "likes", "parts")
)
MARKERS = "shop.transaction"
TOAST = "__debezium_unavailable_value"
PLACED = "RULE placed MATCH (o:Order) REQUIRE EXISTS { (:Customer)-[:PLACED]->(o) };"


def change(op, lsn, after=None, before=None, *, ts=None, tx=None, nth=None, snapshot="false"):
    """Its table is that of its topic."""
    source = {
        "name": "shop",
        "ts_ms": lsn if ts is None else ts,
        "snapshot": snapshot,
        "txId": tx,
        "lsn": lsn,
    }
    transaction = nth and {"id": f"{tx}:{lsn}", "total_order": nth}
    return {"op": op, "before": before, "after": after, "source": source, "transaction": transaction}


def end(tx, ts, **counts):
    tables = [{"data_collection": f"public.{name}", "event_count": count} for name, count in counts.items()]
    total = sum(counts.values())
    return {"status": "END", "id": f"{tx}:999", "ts_ms": ts, "event_count": total, "data_collections": tables}
