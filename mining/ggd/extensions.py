"""Pairs sources with targets: a GGD holds where the target has nearly all the bindings of the source."""

from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from mining.budget import Budget
from mining.columns import Ints, distinct
from mining.ggd.model import FoundGgd, found_ggd
from mining.ggd.rule_builder import extension_rule
from mining.ggd.sides import Form, Side, ends_of, is_mirror_image
from mining.model import MinedRule, Score, Settings
from mining.output.ranking import ScoredRule
from mining.significance import CONVINCING, evidence

_WEIGHT_OF_CONDITIONS, _WEIGHT_OF_PATHS, _WEIGHT_OF_NARROW_SOURCES, _WEIGHT_OF_DISTANCES = 0.7, 0.6, 0.4, 0.3


class _Finding(NamedTuple):
    target: Side
    missing: Ints
    evidence: float


def extension_ggds(sides: Sequence[Side], settings: Settings, budget: Budget) -> list[FoundGgd]:
    """Of sides with the same anchors, simplest first: the least sources, each with its greatest targets."""
    holding: dict[Side, list[Side]] = {}  # By target.
    ggds = []
    for source in filter(partial(_can_be_source, settings=settings), sides):
        if budget.is_spent():
            break
        found = []
        for target in sides:
            missing = _test(source, target, settings)
            if missing is not None:
                if not any(source.form.implies(other.form) for other in holding.setdefault(target, [])):
                    found.append(_Finding(target, missing, _evidence(source, target, len(missing), sides)))
                holding[target].append(source)
        if settings.keep_all and source.form.swapped() in source.form.mirrors():
            found = [finding for finding in found if not is_mirror_image(finding.target.form)]
        if not settings.keep_all:
            found = [finding for finding in found if finding.evidence >= CONVINCING]
        greatest = [
            finding for finding in found if not any(_replaces(other, finding, settings) for other in found)
        ]
        if not is_mirror_image(source.form):
            ggds += [_found_ggd(source, group) for group in _merged(source, greatest, settings)]
    return ggds


def _can_be_source(side: Side, settings: Settings) -> bool:
    """Only anchors are named in `MATCH`, so the rest must be a path with at most an inline property."""
    shape, anchors, constraints = side.form
    if side.size < settings.support or (len(shape.labels) > 1 and not ends_of(shape)):
        return False
    return side.form.is_inline or all(each.elements <= {*anchors} for each in constraints)


def _test(source: Side, target: Side, settings: Settings) -> Ints | None:
    edges = len(source.form.shape.links), len(target.form.shape.links)
    if not edges[1] or (len(source.form.anchors) == 2 and min(edges) > 1 and not settings.keep_all):
        return None
    missing = source.missing_from(target, settings.allowed_misses(source.size))
    if missing is None or source.form.implies(target.form):
        return None
    is_equality = any(not each.threshold for each in target.form.constraints)
    is_gfd = is_equality and _only_constrains(source.form, target.form)
    return None if is_gfd else missing


def _only_constrains(source: Form, target: Form) -> bool:
    return len(source.anchors) == 2 and source.implies(target._replace(constraints=()))


def _evidence(source: Side, target: Side, misses: int, sides: Sequence[Side]) -> float:
    shape, anchors, constraints = source.form
    chance, demands = 0.5, target.form.constraints
    if demands and (constraints or (len(anchors) == 1 and shape.links)):
        return 0.0  # That two neighbours' values go together is a GFD.
    for demand in demands:
        is_on_anchors = demand.elements <= {*target.form.anchors} and _only_constrains(
            source.form, target.form
        )
        if not (is_on_anchors or demand.literal.constant):
            return 0.0  # It would hide the plain need for an edge behind an accident of values.
    if len(anchors) == 1 and (shape.links or constraints):
        if shape.links and constraints:
            return 0.0
        chance = target.size / sides[0].size  # The simplest side is the label alone.
    if demands:
        chance = max(chance, target.chance)
    return evidence(source.size, misses, chance)


def _replaces(greater: _Finding, other: _Finding, settings: Settings) -> bool:
    if greater is other or not greater.target.form.implies(other.target.form):
        return False
    return settings.keep_all or len(greater.missing) <= 3 * len(other.missing)


def _merged(source: Side, findings: Sequence[_Finding], settings: Settings) -> list[list[_Finding]]:
    """For the short list, one rule for all that a source needs about equally often."""
    groups: list[list[_Finding]] = []
    for finding in sorted(findings, key=lambda finding: len(finding.missing)):
        for group in () if settings.keep_all else groups:
            most = min(settings.allowed_misses(source.size), 3 * len(group[0].missing))
            if _broken([*group, finding]) <= most:
                group.append(finding)
                break
        else:
            groups.append([finding])
    return groups


def _broken(group: Sequence[_Finding]) -> int:
    return len(distinct(np.concatenate([finding.missing for finding in group])))


def _found_ggd(source: Side, group: Sequence[_Finding]) -> FoundGgd:
    targets = sorted((finding.target.form for finding in group), key=lambda form: form.order)
    shape, anchors, constraints = source.form
    mined = MinedRule(extension_rule(source.form, targets), Score(source.size, source.size, _broken(group)))
    candidate = ScoredRule(
        mined,
        max(finding.evidence for finding in group),
        len(shape.links) + len(constraints),
        tuple(map(shape.label, anchors)),
        _weight(source.form, targets),
    )
    return found_ggd(candidate, source.reach, shape, (target.shape for target in targets))


def _weight(source: Form, targets: Sequence[Form]) -> float:
    """What every node needs, or an edge's way back, is mostly meant. A bound on a distance seldom is."""
    if len(source.anchors) == 1:
        return (
            _WEIGHT_OF_NARROW_SOURCES
            if source.shape.links
            else _WEIGHT_OF_CONDITIONS ** len(source.constraints)
        )
    if any(target.constraints for target in targets):
        return _WEIGHT_OF_DISTANCES
    has_path = any(len(form.shape.links) > 1 for form in (source, *targets))
    return _WEIGHT_OF_PATHS if has_path or source.constraints else 1.0
