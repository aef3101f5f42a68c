"""What is asked of one property's values, as a proposal."""

from mining.output.rule_builder import indefinite
from mining.proposal import Proposal
from mining.values.profile import Column


def demand(
    column: Column, topic: str, predicate: str, require: str, interest: float, *, is_weak: bool = False
) -> Proposal:
    """It speaks only of values that are there. Whether one must be is another rule's business."""
    subject = column.subject
    return Proposal(
        (subject.label, column.key),
        topic,
        f"{indefinite(subject.noun)}'s {column.key} {predicate}",
        subject.pattern,
        require,
        [f"{column.read} IS NOT NULL"],
        interest,
        is_weak,
    )
