"""Counts in messages."""


def counted(count: int, noun: str) -> str:
    """`1 match`, `1,200 matches`."""
    return f"{count:,} {noun}{'' if count == 1 else 'es' if noun.endswith('ch') else 's'}"
