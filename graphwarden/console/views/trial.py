"""Tries a rule's text on the stored graph. It changes nothing."""

from typing import Any

import msgspec

from graphwarden.console.jobs.model import Trial, TrialRequest
from graphwarden.console.views.visit import Visit
from monitor.language.printer import rule_text

TIME_LIMIT_S, ROW_LIMIT = 30, 2_000_000


def trial_page(visit: Visit) -> dict[str, Any]:
    shown: dict[str, Any] = {"trial": None, "failure": None, "limit_s": TIME_LIMIT_S, "row_limit": ROW_LIMIT}
    if visit.form is None:  # An address alone runs nothing, since any site can link to one.
        name = visit.query.get("rule")
        candidate = visit.candidates.get(name or "")
        return shown | {
            "text": candidate.text if candidate else rule_text(visit.rule("rule")) if name else ""
        }
    text, turn = visit.form.get("text", "").replace("\r\n", "\n"), visit.services.trial_turn
    if not turn.acquire(blocking=False):
        return shown | {"text": text, "failure": "another rule is being tried, and only one is at a time"}
    try:
        line, failure = visit.services.jobs.run(TrialRequest(text, ROW_LIMIT), TIME_LIMIT_S)
    finally:
        turn.release()
    return shown | {"text": text, "failure": failure, "trial": line and msgspec.json.decode(line, type=Trial)}
