"""Which rules are candidates after a run."""

from collections.abc import Collection, Sequence

import msgspec

from graphwarden.daemon.mining.settings import MiningSettings
from graphwarden.history.mining_state import Candidate
from mining.model import ROUNDING


class Outcome(msgspec.Struct, frozen=True):
    candidates: tuple[Candidate, ...]  # Best first.
    retired: dict[str, str]  # By name, why.
    gaps: tuple[str, ...] = ()


def shortfall(candidate: Candidate, settings: MiningSettings) -> str | None:
    """Why a candidate is to be retired, or None."""
    if candidate.kind not in settings.kinds:
        return f"{candidate.kind} is no longer mined"
    # One that other evidence admitted below the usual confidence may fall as far as any other.
    allowance = max(0.0, settings.confidence - candidate.first_confidence) if settings.admits_weak else 0.0
    if candidate.confidence + ROUNDING < settings.least_confidence - allowance:
        return f"its confidence has fallen to {candidate.confidence:.4g}"
    if candidate.support < settings.support:
        return f"its support has fallen to {candidate.support}"
    return None


def choose(
    incumbents: Sequence[Candidate],
    newcomers: Sequence[Candidate],
    ranking: Sequence[str],
    settings: MiningSettings,
    searched: Collection[str],
) -> Outcome:
    """A sound candidate loses its place only if a complete search of its kind no longer ranks it."""
    retired = {each.name: why for each in incumbents if (why := shortfall(each, settings))}
    sound = [each for each in incumbents if each.name not in retired]
    places = {name: place for place, name in enumerate(ranking)}
    outranked = [each for each in sound if each.name not in places and each.kind in searched]
    in_line = [*(each for each in sound if each not in outranked), *newcomers, *outranked]
    chosen = in_line[: settings.max_candidates]
    retired |= {each.name: "better rules need its place" for each in sound if each not in chosen}
    return Outcome(tuple(sorted(chosen, key=lambda each: places.get(each.name, len(places)))), retired)
