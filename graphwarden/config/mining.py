"""The config's `mining` section."""

import re
from collections.abc import Mapping
from dataclasses import fields, replace
from typing import Any, get_args

from graphwarden.config.documents.entry import Entry
from graphwarden.config.documents.scalars import choice, duration_ms
from graphwarden.daemon.mining.settings import MiningSettings
from mining.model import Kind
from mining.sizes import size_value
from monitor.language.errors import quoted


def period_ms(entry: Entry) -> int:
    if re.fullmatch(r"[0-9.]+", entry.text().strip()) or not (milliseconds := duration_ms(entry)):
        raise entry.error("this needs a duration above 0, with a unit", "write it as in `30s` or `6h`")
    return milliseconds


def schedule_ms(entry: Entry) -> int | None:
    return None if entry.text().strip().lower() == "off" else period_ms(entry)


def kinds(entry: Entry) -> tuple[str, ...]:
    words = [replace(item, value=word) for item in entry.one_or_more() for word in item.text().split(",")]
    return tuple(dict.fromkeys(choice(word, get_args(Kind)) for word in words))


def share(entry: Entry) -> float:
    text = entry.text().strip()
    if not re.fullmatch(r"[0-9]*\.?[0-9]+", text) or not 0 < float(text) <= 1:
        raise entry.error(f"{quoted(text)} is not a share above 0 and up to 1", "write it as in `0.95`")
    return float(text)


def size(entry: Entry) -> int:
    try:
        return size_value(entry.text().strip())
    except ValueError as error:
        raise entry.error(str(error)) from None


def take_mining(values: dict[str, Any], entries: Mapping[str, Entry]) -> MiningSettings | None:
    """Removes the section's fields from `values`."""
    given = {field.name: values.pop(field.name) for field in fields(MiningSettings) if field.name in values}
    if given and "every_ms" not in given:
        first = next(entry for name, entry in entries.items() if name.startswith("mining."))
        raise first.error("mining has no schedule", "set `mining.every`, as in `6h`, or to `off`")
    if given.get("every_ms") is None:
        return None
    mining = MiningSettings(**given)
    if mining.least_confidence > mining.confidence:
        cause = f"a rule found at a confidence of {mining.confidence:g} would be retired at once"
        raise entries["mining.retire_below"].error(cause, "set this no higher than `mining.confidence`")
    return mining
