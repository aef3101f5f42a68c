"""Did you mean?"""

from collections.abc import Iterable


def nearest(word: str, choices: Iterable[str]) -> str | None:
    """The choice that `word` is most likely a slip for, if there is one. Case plays no part."""
    from rapidfuzz.distance import OSA  # Late: only a mistake needs it.

    most_edits = min(3, (len(word) + 1) // 3)
    scored = (
        (OSA.distance(word.lower(), choice.lower(), score_cutoff=most_edits), choice) for choice in choices
    )
    edits, choice = min(scored, default=(most_edits + 1, ""))
    return choice if edits <= most_edits else None
