"""What goes wrong in the shop, and what is put right."""

from operator import attrgetter
from pathlib import Path

from graphwarden.demo.shop import CLOSING, Shop, at
from snapshots.events.event import Event, Op

RULES = Path(__file__).with_name("shop.rules")
SEED = 7


def story(seed: int = SEED) -> list[Event]:
    """The day's events, in order of time. The seed varies the ordinary trade, and not the errors."""
    shop = Shop(seed)
    shop.trade_all_day()
    shop.report_stock_all_day(silent="venlo", during=range(at("12:15"), at("14:15")))
    _line_added_late(shop)
    _category_loop(shop)
    _wrong_warehouses(shop)
    _second_account(shop)
    _price_typos(shop)
    _forgotten_parcels(shop)
    _unpaid_shipment(shop)
    _suppliers_entered_twice(shop)
    _customers_without_email(shop)
    return [*sorted(shop.events, key=attrgetter("ts")), Event(CLOSING, Op.TICK)]


def _line_added_late(shop: Shop) -> None:
    """The order gains a doormat, and its total stays as it was."""
    shop.sign_up(at("10:25"), "c107", "AT")
    shop.add(at("10:30"), "o106", "Order", state="placed", total=56.7)
    shop.link(at("10:30"), "c107", "PLACED", "o106")
    shop.link(at("10:30"), "o106", "SHIPS_FROM", "graz")
    shop.link(at("10:30"), "o106", "CONTAINS", "teapot", quantity=3, price=18.9)
    shop.link(at("10:35"), "o106", "CONTAINS", "doormat", quantity=1, price=12.5)


def _category_loop(shop: Shop) -> None:
    shop.link(at("15:30"), "kitchen", "PART_OF", "pans")
    shop.unlink(at("16:20"), "kitchen", "PART_OF", "pans")


def _wrong_warehouses(shop: Shop) -> None:
    shop.sign_up(at("08:15"), "c101", "FR")
    shop.order(at("08:20"), "o101", "c101", warehouse="graz")
    shop.unlink(at("09:40"), "o101", "SHIPS_FROM", "graz")
    shop.link(at("09:40"), "o101", "SHIPS_FROM", "lyon")

    # This order was right until its customer moved.
    shop.sign_up(at("14:00"), "c102", "DE")
    shop.order(at("14:05"), "o102", "c102")
    shop.change(at("15:10"), "c102", country="NL")


def _second_account(shop: Shop) -> None:
    shop.sign_up(at("08:30"), "c103", "AT")
    shop.sign_up(at("09:05"), "c104", "AT", email="C103@Example.com")


def _price_typos(shop: Shop) -> None:
    shop.change(at("09:00"), "toaster", price=54.0)  # An ordinary rise.
    shop.change(at("10:15"), "kettle", price=399.0)
    shop.change(at("11:30"), "kettle", price=39.9)
    shop.change(at("16:50"), "teapot", price=1890)  # In cents.


def _forgotten_parcels(shop: Shop) -> None:
    shop.sign_up(at("09:10"), "c105", "NL")
    shop.order(at("09:15"), "o103", "c105")
    shop.pay(at("09:20"), "o103")
    shop.ship(at("13:00"), "o103")
    shop.order(at("14:35"), "o104", "c105")
    shop.pay(at("14:40"), "o104")


def _unpaid_shipment(shop: Shop) -> None:
    shop.sign_up(at("11:35"), "c106", "DE")
    shop.order(at("11:40"), "o105", "c106")
    shop.ship(at("12:15"), "o105")


def _suppliers_entered_twice(shop: Shop) -> None:
    shop.add(at("11:00"), "s4", "Supplier", name="Alder Kitchenwares", country="AT")
    shop.link(at("11:04"), "s4", "SAME_AS", "s1")  # In time, so never reported.
    shop.add(at("13:35"), "s5", "Supplier", name="Harbor Home Goods", country="DE")
    shop.link(at("14:30"), "s5", "SAME_AS", "s3")


def _customers_without_email(shop: Shop) -> None:
    """No written rule minds these. They disprove one that the morning's data suggest to the miner."""
    for number in range(200):
        shop.add(at("13:00"), f"walk-in-{number}", "Customer", country="AT")
