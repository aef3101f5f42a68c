"""The `--waivers` of `check` and `replay`."""

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from graphwarden.cli.messages import say

if TYPE_CHECKING:
    from monitor.engine.waivers.filter import WaiverFilter
    from monitor.language.model import Rule


def load_waiver_filter(path: Path | None, rules: Sequence["Rule"]) -> "WaiverFilter | None":
    if path is None:
        return None

    from graphwarden.config.waivers import load_waivers
    from monitor.engine.waivers.filter import WaiverFilter
    from monitor.engine.waivers.mismatches import mismatches

    waivers = load_waivers(path)
    for mismatch in mismatches(waivers, rules):
        say(f"warning: {mismatch}")
    return WaiverFilter(waivers)
