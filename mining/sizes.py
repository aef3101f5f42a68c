"""Amounts of memory, as users write them."""

import re

_UNITS = {"K": 2**10, "M": 2**20, "G": 2**30, "T": 2**40}


def size_value(text: str) -> int:
    """In bytes. Raises `ValueError`."""
    found = re.fullmatch(r"([0-9]{1,9}(?:\.[0-9]+)?) ?([KMGT])I?B?", text.upper())
    if not found or float(found[1]) == 0:
        raise ValueError(f"{text!r} is not a size, such as 500MB or 4GB")
    return int(float(found[1]) * _UNITS[found[2]])
