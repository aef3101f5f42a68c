"""What a rule's annotations tell its alerts: their labels, and its runbook."""

import re
from dataclasses import replace

from monitor.language.model import Rule

LABEL_PREFIX = "labels."  # A rule holds `labels: {team: "care"}` as the annotation `labels.team`.

_RUNBOOK_KEYS = ("runbook", "runbook_url")
_WITH_A_MEANING = ("arithmetic", "description", "labels", "may_be_empty", *_RUNBOOK_KEYS)
# Our metrics, Prometheus and the shipped scrape config set these.
_TAKEN = ("alertname", "alertstate", "console", "instance", "job", "origin", "reason", "rule", "severity")


def label_fault(name: str) -> tuple[str, str] | None:
    """Why no label can have this name, and what to do."""
    if not re.fullmatch(r"(?!__)[A-Za-z_][A-Za-z0-9_]*", name):
        return "Prometheus takes no such name for a label", "use ASCII letters, digits and single underscores"
    if name in ("severity", *_RUNBOOK_KEYS):
        return "this is an annotation of its own", "move it out of `labels`"
    if name in _TAKEN:
        return "alerts already have a label of this name", "choose another name"
    return None


def alert_labels(rule: Rule) -> dict[str, str]:
    """Those under `labels`, and each other annotation that means nothing else and can be a label."""
    plain = {key: value for key, value in rule.annotations if key not in _WITH_A_MEANING}
    nested = {key.removeprefix(LABEL_PREFIX): plain[key] for key in plain if key.startswith(LABEL_PREFIX)}
    return {name: value for name, value in (plain | nested).items() if not label_fault(name)}


def runbook_of(rule: Rule) -> str | None:
    annotations = dict(rule.annotations)
    return next(filter(None, map(annotations.get, _RUNBOOK_KEYS)), None)


def judged_part(rule: Rule) -> Rule:
    """Without what only people and alerts read. Rules that agree in it can go on from each other's state."""
    arithmetic = tuple(each for each in rule.annotations if each[0] == "arithmetic")
    return replace(rule, description="", annotations=arithmetic)
