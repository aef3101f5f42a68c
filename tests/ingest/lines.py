"""Seeded generators of log lines: ordinary ones, odd ones, and damaged ones."""

import json
import struct

EDGE_NUMBERS = """
    0 -0 0.0 -0.0 1.0 100.0 -100.500 0.0001 0.00009 1e0 1E+2 1e22 1e23 1e-22 1e-23 9007199254740993.0
    9007199254740992.5 123456789012345.0 1234567890123456.0 0.123456789012345 5e-324 2.4703282292062327e-324
    2.4703282292062328e-324 2.2250738585072011e-308 1.7976931348623157e308 1.7976931348623159e308 1e999
    -1e999 1e-999 0e9999 1e99999 9223372036854775807 9223372036854775808 -9223372036854775807
    -9223372036854775808 -9223372036854775809 1152921504606846976 1152921504606846977 -1152921504606846977
    NaN Infinity -Infinity true false null 01 1. .5 +1 1e - -NaN 0x10 tru
""".split()  # noqa: SIM905
ODD_STRINGS = [
    *(r'"\ud83d\ude00"', r'"\uD83D"', r'"\ude00"', r'"\ud83d\u0041"', r'"\u0000"', r'"\/\b\f\r"', r'"\x41"'),
    *(r'"\u00g0"', r'"\u07ff\u0800\uffff"', r'"\udbff\udfff"', r'"p\u0075t"', r'"put\u0000"', '"\t"'),
]
ODD_BYTES = [
    *(bytes([byte]) for byte in b'{}[]",:\\ \t\r\n\x00\x0b\x1f\x7f\x80\xff0-.eTZ+'),
    *(b"\xc0\x80", b"\xc2", b"\xe0\x9f\xbf", b"\xed\xa0\x80", b"\xf0\x8f\xbf\xbf", b"\xf4\x90\x80\x80"),
    *(b"\xf4\x8f\xbf\xbf", b"\xef\xbb\xbf", b"\xe2\x82"),
]


def string(random, alphabet='ab é€😀"\\\n\x7f\u2028'):
    text = "".join(random.choices(alphabet, k=random.choice((0, 1, 1, 2, 3, 9))))
    return json.dumps(text, ensure_ascii=random.random() < 0.5)


def double(random):
    if random.random() < 0.3:
        number = struct.unpack("<d", random.randbytes(8))[0]
        return json.dumps(number)
    whole = random.randrange(10 ** random.randrange(12))
    fraction = "".join(random.choices("0001234567899", k=random.choice((1, 2, 4, 8, 16, 30))))
    exponent = random.choice(("", "", f"e{random.randrange(-30, 30)}", f"E{random.randrange(-340, 340)}"))
    return f"{random.choice(('', '-'))}{whole}.{fraction}{exponent}"


def integer(random):
    return str(random.randrange(-(10**18), 10**18) // 10 ** random.randrange(19))


def time(random, slack=0):
    """With `slack`, each part may lie that far outside its range."""

    def part(low, high):
        return (
            f"{random.choice((low, high, random.randint(low, high), max(0, low - slack), high + slack)):02}"
        )

    year = random.choice(("0001", "1900", "1969", "2000", "2024", "9999", f"{random.randint(1, 9999):04}"))
    text = f"{year}-{part(1, 12) if random.random() < 0.7 else '02'}-{part(1, 30 if slack else 28)}"
    if random.random() < 0.8:
        text += f"{random.choice('T ')}{part(0, 23)}:{part(0, 59)}"
        if random.random() < 0.8:
            text += f":{part(0, 59)}" + random.choice(("", ".5", ".25", ".007", ".999999999"))
        offset = random.choice("+-") + part(0, 23)
        text += random.choice(("", "Z", offset, f"{offset}:{part(0, 59)}", offset + part(0, 59)))
    return f'"{text}"'


def _joined(random, brackets, items):
    space = random.choice(("", "", " ", " \t"))
    return brackets[0] + space + f"{space},{space}".join(items) + space + brackets[1]


def _object(random, pairs):
    return _joined(random, "{}", [key + random.choice((":", ": ", " : ")) + value for key, value in pairs])


def any_value(random, depth=0):
    kind = random.randrange(8 if depth < 3 else 6)
    if kind < 6:
        choices = (random.choice(EDGE_NUMBERS), random.choice(ODD_STRINGS), time(random, slack=1))
        return (*choices, string(random), double(random), integer(random))[kind]
    items = [any_value(random, depth + 1) for _ in range(random.randrange(4))]
    if kind == 6:
        return _joined(random, "[]", items)
    return _object(random, [(string(random), item) for item in items])


def _ordinary_container(random, depth=0):
    items = [
        string(random, 'ab"\\/\n\x01\x1f😀'),
        integer(random),
        "null",
        "NaN",
        "true",
        "-12.50",
        "3.0",
        "0.0",
    ]
    items += [_ordinary_container(random, depth + 1) for _ in range(2 if depth < 2 else 0)]
    chosen = random.sample(items, random.randrange(5))
    keys = random.sample(('"a"', '"b"', '"ab"', '""', r'"\u00e9"', r'"a\""', '"a#"', r'"\uffff"', '"😀"'), 4)
    return (
        _joined(random, "[]", chosen)
        if random.random() < 0.5
        else _object(random, zip(keys, chosen, strict=False))
    )


def _ordinary_value(random):
    scalars = (string(random), integer(random), double(random), "false", "null", "NaN")
    return random.choice(scalars) if random.random() < 0.75 else _ordinary_container(random)


def _ordinary_members(random):
    def an_id():
        return random.choice((string(random), integer(random), str(2**70)))

    op = random.choice(("put", "put", "patch", "patch", "delete", "tick"))
    kind = random.choice(("node", "edge"))
    place = {"from": an_id(), "label": string(random), "to": an_id()}
    needed = {"id": an_id()} if kind == "node" or (op != "put" and random.random() < 0.5) else place
    keys = random.sample(('"a"', '"b"', '"ab"', '""', r'"\u00e9"', '"ts"'), random.randrange(5))
    optional = place | {
        "id": an_id(),
        "ts": random.choice((integer(random), time(random), "null")),
        "seq": integer(random),
        "labels": _joined(random, "[]", keys),
        "props": _object(random, [(key, _ordinary_value(random)) for key in keys]),
        "detach": random.choice(("true", "false", "null")),
        "meta": '{"a": [1, {"b": [], "c": {}}, "]"], "d": -2.5e3}',
        "labels_": string(random),
    }
    chosen = {name: value for name, value in optional.items() if random.random() < 0.6}
    members = chosen | needed | {"op": f'"{op}"', "type": f'"{kind}"'}
    return random.sample([(f'"{name}"', value) for name, value in members.items()], len(members))


def ordinary_line(random):
    """A valid event that the scanner must read by itself."""
    return _object(random, _ordinary_members(random)).encode() + random.choice((b"", b"\r", b" "))


def odd_line(random):
    """An event with one member dropped, repeated, or given any value."""
    members = _ordinary_members(random)
    name, _ = members[0] if random.random() < 0.2 else members.pop(0)
    if random.random() < 0.5:
        name = random.choice(('"props"', '"props"', '"ts"', '"other"'))
        members = [member for member in members if member[0] != name]
    value = any_value(random)
    if name == '"props"':
        value = _object(random, [(string(random), any_value(random)) for _ in range(random.randint(1, 2))])
    if random.random() < 0.9:
        members.insert(random.randrange(len(members) + 1), (name, value))
    return _object(random, members).encode()


def damaged_line(random):
    line = random.choice((ordinary_line, odd_line))(random)
    for _ in range(random.randint(1, 2)):
        at = random.randrange(len(line) + 1)
        inserted = random.choice((b"", random.choice(ODD_BYTES), random.choice(ODD_BYTES)))
        line = line[:at] + inserted + line[at + random.choice((0, 1, 1, 2, len(line))) :]
    return line
