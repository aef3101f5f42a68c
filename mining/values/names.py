"""What a name says of a property or an edge. Data alone cannot tell a rule from a habit; a name often can."""

import re
from functools import lru_cache


def _words(text: str) -> frozenset[str]:
    return frozenset(text.split())


IDENTIFIER = _words("id uuid guid key code sku number no nr ref reference slug index iata icao isbn ean iban")
CODE = IDENTIFIER | _words("zip postcode postal phone tracking currency country")
UNIQUE = IDENTIFIER | _words("email url username login handle tracking")
CATEGORY = _words("status state type kind category gender sex currency tier role level method channel stage")
STATUS = _words("status state stage phase step")
AMOUNT = _words(
    "price cost amount total fee freight salary qty quantity count stock units age weight length width "
    "height size distance dist duration population discount rate"
)
POSITIVE = _words("price qty quantity weight distance dist")
SIGNED = _words("elev elevation altitude temp temperature balance delta change offset profit margin")
TIME = _words("at date time timestamp ts datetime birthday born since until")
BOOKKEEPING = _words("created updated modified inserted")
HIERARCHY = _words(
    "parent child children reports manages manager boss supervisor part subclass sub reply contains "
    "depends requires prerequisite broader narrower father mother"
)
LATITUDE, LONGITUDE = _words("lat latitude"), _words("lon lng longitude")


@lru_cache(maxsize=4096)
def words_of(name: str) -> frozenset[str]:
    return frozenset(re.findall(r"[a-z]+", re.sub(r"(?<=[a-z0-9])(?=[A-Z])", "_", name).lower()))


def says(name: str, words: frozenset[str]) -> bool:
    return not words.isdisjoint(words_of(name))
