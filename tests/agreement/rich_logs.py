"""Random logs with something for every function to work on."""

import json

from tests.agreement.logs import LogWriter

PRICES = [
    0.1,
    0.1,
    0.2,
    0.2,
    0.3,
    0.3,
    0.4,
    0.6,
    0.9,
    1.1,
    2.2,
    3.3,
    1,
    3,
    19.99,
    59.97,
    2.675,
    1.005,
    -0.1,
    -2.5,
]
NEAR_THE_LIMITS_OF_SHORT = [
    0.1 + 0.2,
    1 / 3,
    1e-9,
    1e-10,
    99999999999999.9,
    100000000000000.1,
    10**15 - 1,
    1e15,
]
ITEMS = [0, 1, 1, 1.0, 2, 2, 3, -1, 0.1, 0.5, 2.5]
ODD_ITEMS = [None, True, "1", [1], [[2], 0.5], {"k": 1}, 2**53 + 1, 1e20, 5e-324, "],["]
TAGS = [
    "red",
    "red",
    "k",
    "s",
    "a",
    "an",
    "",
    "É",
    'say "no"',
    "a\\b",
    "\\",
    "a\nb",
    "\x01",
    "名前",
    "😀",
    "a,b",
]
SPELLINGS = [
    *("Straße", "STRASSE", "ß", "İstanbul", "ΟΔΟΣ", "Σ", "ΣΑΣ an", "éa", "Éa", "ﬁn", "😀ab", "a", "red", ""),
    *(" an\t", "\u00a0an\u2003", "\u3000b\u0085", "\u200bb", "\x1fa\u2028", 'a"b\\', "a\nb", "ANNA"),
]
CONVERTIBLE = [
    *("1", "2", "0", "-1", "+2", " 3\n", "\u00a01", "1.9", "-0.5", ".5", "1e1", "2.5E-1", "9007199254740993"),
    *("true", "TRUE", " false ", "False", "yes", "", "1,5", "1_0", "NaN", "\u0663"),
]
MORE_DATES = [
    *("2024-060", "2024061", "2023-366", "2024-W09-5", "2024-W10", "2024W09", "2023-12-31T23:30:00-01:00"),
    *("2024-03-01T00:30:00[Europe/Vienna]", "2024-03-01T00:30:00+05:00[Europe/Vienna]"),
    *("2024-10-27T02:30[Europe/Vienna]", "2024-03-31T01:00:00Z", "2024-03-01T00:00[Nowhere]"),
]
MOMENTS = [
    -1,
    -0.5,
    0,
    1709247599999,
    1709247600000,
    1709251200000,
    1711846800000,
    1704067199999.5,
    1720000000000,
]
LOCAL_DATES = [
    "29.02.2024 00:00",
    "1.3.2024 0:30",
    "28.02.2024 23:59",
    "31.12.1969 12:00",
    "30.02.2024 00:00",
]
ZONES = ["Europe/Vienna", "Europe/Vienna", "Asia/Tokyo", "America/St_Johns", "UTC", "-05:00", "Nowhere"]
BAD_JSON = ["", "{", '{"k": 1,}', "{'k': 1}", "NaN", "null", "[1, 2]", '"k"']


class RichLogWriter(LogWriter):
    """Elements also have p (a price), l (a list of numbers), g (a list of strings), o (an object),
    j (one as JSON text), u (awkward text), c (text to convert), ms (a time), d (a local date) and a zone."""

    keys = (*LogWriter.keys, "p", "l", "g", "o", "j", "u", "c", "ms", "d", "zone")

    def value(self, key):
        rng = self.rng
        if key == "t" and rng.random() < 0.4:
            return rng.choice(MORE_DATES)
        if key in LogWriter.keys:
            return super().value(key)
        if rng.random() < self.odd_share / 2:
            return rng.choice(self.odd_values)
        match key:
            case "p":
                return rng.choice(NEAR_THE_LIMITS_OF_SHORT if rng.random() < 0.1 else PRICES)
            case "l":
                return self.numbers()
            case "g":
                return rng.choices(TAGS, k=rng.randint(0, 4))
            case "o":
                return self.object()
            case "j":
                text = json.dumps(
                    self.object(), ensure_ascii=rng.random() < 0.5, indent=rng.choice([None, 1])
                )
                return rng.choice(BAD_JSON) if rng.random() < 0.15 else text
        return rng.choice(
            {"u": SPELLINGS, "c": CONVERTIBLE, "ms": MOMENTS, "d": LOCAL_DATES, "zone": ZONES}[key]
        )

    def numbers(self):
        rng = self.rng
        return [rng.choice(ODD_ITEMS if rng.random() < 0.1 else ITEMS) for _ in range(rng.randint(0, 4))]

    def object(self):
        rng = self.rng
        members = [("k", rng.choice(ITEMS)), ("s", rng.choice(TAGS)), ("l", self.numbers())]
        members += [("m", {"k": rng.choice([*ITEMS, None])}), (rng.choice(TAGS), 1)]
        return dict(rng.sample(members, rng.randint(3, 5)))
