"""Tries a rule's text on the stored graph. It changes nothing."""

from typing import Any

from graphwarden.console.trial.model import TrialRequest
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
    text = visit.form.get("text", "").replace("\r\n", "\n")
    trial, failure = visit.services.trials.run(TrialRequest(text, ROW_LIMIT), TIME_LIMIT_S)
    return shown | {"text": text, "failure": failure, "trial": trial}
