"""An ordinary day of a web shop, in which no rule is broken."""

import random
from typing import Any

from ingest.decoding.objects import event_of
from snapshots.events.event import Event
from snapshots.events.times import parse_time

SECOND, MINUTE = 1000, 60_000

_WAREHOUSES = {"AT": "graz", "DE": "leipzig", "FR": "lyon", "NL": "venlo"}
_PRICES = {
    "kettle": 39.9, "toaster": 49.0, "desk-lamp": 24.5, "blender": 79.0, "teapot": 18.9, "frying-pan": 34.0,
    "doormat": 12.5, "wall-clock": 22.0, "bread-knife": 27.9, "watering-can": 14.9, "umbrella": 19.0,
}  # fmt: skip
_SUPPLIERS = {"Alder Kitchenware": "AT", "Northlight Lamps": "NL", "Harbour Home Goods": "DE"}
_CATEGORY_PARENTS = {"kitchen": "home", "cookware": "kitchen", "pans": "cookware", "garden": "home"}
_CUSTOMERS_AT_OPENING = 600
_MINUTES_BETWEEN_STOCK_REPORTS = 15
_SECONDS_BETWEEN_ORDERS = 12
_SECONDS_BETWEEN_SIGN_UPS = 90


def at(clock: str) -> int:
    """A time of the shop's day, such as `09:30`."""
    return parse_time(f"2026-03-02T{clock}:00Z")


OPENING, CLOSING = at("08:00"), at("18:00")


class Shop:
    """What can happen in the shop, each written as the events that its systems would send."""

    def __init__(self, seed: int) -> None:
        self.events: list[Event] = []
        self._random = random.Random(seed)
        self._countries: dict[str, str] = {}

    def add(self, ts: int, node: str, label: str, **props: Any) -> None:
        self._send(ts, {"op": "put", "type": "node", "id": node, "labels": [label], "props": props})

    def change(self, ts: int, node: str, **props: Any) -> None:
        self._send(ts, {"op": "patch", "type": "node", "id": node, "props": props})

    def link(self, ts: int, source: str, label: str, target: str, **props: Any) -> None:
        ends = {"from": source, "label": label, "to": target}
        self._send(ts, {"op": "put", "type": "edge", **ends, "props": props})

    def unlink(self, ts: int, source: str, label: str, target: str) -> None:
        self._send(ts, {"op": "delete", "type": "edge", "from": source, "label": label, "to": target})

    def sign_up(self, ts: int, customer: str, country: str, email: str | None = None) -> None:
        self.add(ts, customer, "Customer", country=country, email=email or f"{customer}@example.com")
        self._countries[customer] = country

    def order(self, ts: int, order: str, customer: str, warehouse: str | None = None) -> None:
        products = self._random.sample(list(_PRICES), self._random.randint(1, 3))
        quantities = {product: self._random.randint(1, 3) for product in products}
        total = round(sum(quantity * _PRICES[product] for product, quantity in quantities.items()), 2)
        self.add(ts, order, "Order", state="placed", total=total)
        self.link(ts, customer, "PLACED", order)
        self.link(ts, order, "SHIPS_FROM", warehouse or _WAREHOUSES[self._countries[customer]])
        for product, quantity in quantities.items():
            self.link(ts, order, "CONTAINS", product, quantity=quantity, price=_PRICES[product])

    def pay(self, ts: int, order: str) -> None:
        self.add(ts, f"pay-{order}", "Payment", method=self._random.choice(["card", "transfer", "voucher"]))
        self.link(ts, f"pay-{order}", "PAYS", order)
        self.change(ts, order, state="paid")

    def ship(self, ts: int, order: str) -> None:
        self.change(ts, order, state="shipped")

    def report_stock_all_day(self, silent: str, during: range) -> None:
        """Each warehouse reports in its turn, but for the `silent` one in that span of time."""
        for ts in range(OPENING, CLOSING, _MINUTES_BETWEEN_STOCK_REPORTS * MINUTE):
            for warehouse in _WAREHOUSES.values():
                if warehouse != silent or ts not in during:
                    self.change(ts, warehouse, pallets=self._random.randint(200, 900))

    def trade_all_day(self) -> None:
        for country, warehouse in _WAREHOUSES.items():
            self.add(OPENING, warehouse, "Warehouse", country=country)
        for number, (name, country) in enumerate(_SUPPLIERS.items(), 1):
            self.add(OPENING, f"s{number}", "Supplier", name=name, country=country)
        for product, price in _PRICES.items():
            self.add(OPENING, product, "Product", price=price)
            self.link(OPENING, f"s{self._random.randint(1, len(_SUPPLIERS))}", "SUPPLIES", product)
        self.add(OPENING, "home", "Category")
        for category, parent in _CATEGORY_PARENTS.items():
            self.add(OPENING, category, "Category")
            self.link(OPENING, category, "PART_OF", parent)
        for _ in range(_CUSTOMERS_AT_OPENING):
            self._new_customer(OPENING)

        self._order_of_yesterday()

        ts, orders = OPENING, 0
        while (ts := ts + SECOND * self._random.randint(1, 2 * _SECONDS_BETWEEN_ORDERS)) < CLOSING:
            orders += 1
            self._sell(ts, f"o{1000 + orders}")

    def _order_of_yesterday(self) -> None:
        """Until there is an order, the rules on orders would be blind."""
        self.add(OPENING, "o1000", "Order", state="shipped", total=_PRICES["kettle"])
        self.link(OPENING, "c1000", "PLACED", "o1000")
        self.link(OPENING, "o1000", "SHIPS_FROM", _WAREHOUSES[self._countries["c1000"]])
        self.link(OPENING, "o1000", "CONTAINS", "kettle", quantity=1, price=_PRICES["kettle"])
        self.add(OPENING, "pay-o1000", "Payment", method="card")
        self.link(OPENING, "pay-o1000", "PAYS", "o1000")

    def _new_customer(self, ts: int) -> str:
        customer = f"c{1000 + len(self._countries)}"
        self.sign_up(ts, customer, self._random.choice(list(_WAREHOUSES)))
        return customer

    def _sell(self, ts: int, order: str) -> None:
        is_new = self._random.random() < _SECONDS_BETWEEN_ORDERS / _SECONDS_BETWEEN_SIGN_UPS
        self.order(
            ts, order, self._new_customer(ts) if is_new else self._random.choice(list(self._countries))
        )
        next_step = ts + SECOND * self._random.randint(20, 600)
        if self._random.random() < 0.06:
            self.change(next_step, order, state="cancelled")
        else:
            self.pay(next_step, order)
            self.ship(next_step + MINUTE * self._random.randint(10, 80), order)

    def _send(self, ts: int, event: dict[str, Any]) -> None:
        if ts <= CLOSING:
            self.events.append(event_of(event, ts))
