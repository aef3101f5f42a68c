"""The `--waivers` of `check` and `replay`."""

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from graphwarden.cli.messages import say

if TYPE_CHECKING:
    from monitor.rules.model import Rule
    from monitor.waivers.sieve import Sieve


def sieve_of(path: Path | None, rules: Sequence["Rule"]) -> "Sieve | None":
    if path is None:
        return None

    from graphwarden.config.waivers import load_waivers
    from monitor.waivers.misfits import misfits
    from monitor.waivers.sieve import Sieve

    waivers = load_waivers(path)
    for misfit in misfits(waivers, rules):
        say(f"warning: {misfit}")
    return Sieve(waivers)
