"""One time of a pair rule."""

from monitor.ledger.bindings import Ledger
from monitor.operators.distinct import Matches, release
from monitor.operators.pair_window.earlier import delay, slide
from monitor.operators.pair_window.later import add_later, follow_slide, remove_later
from monitor.operators.pair_window.model import Window
from snapshots.native.kernel import kernel


@kernel
def step_window(window: Window, matches: Matches, ledger: Ledger, now: int) -> None:
    """Vanished matches go first and new ones come last, so that neither is judged twice."""
    for position in range(len(matches.vanished)):
        match = matches.vanished[position]
        remove_later(window, matches, ledger, match)
        delay(window, matches, match, False, now)
        release(matches, match)
    for position in range(len(matches.appeared)):
        delay(window, matches, matches.appeared[position], True, now)
    slide(window, matches, now)
    follow_slide(window, matches, ledger)
    for position in range(len(matches.appeared)):
        add_later(window, matches, ledger, matches.appeared[position])
