"""Asks each learner about the properties of one label."""

from collections.abc import Iterator
from dataclasses import replace

from mining.budget import Budget
from mining.model import Settings
from mining.output.rule_builder import indefinite
from mining.proposal import Proposal
from mining.values import names
from mining.values.alternatives import alternative_rules
from mining.values.arithmetic import arithmetic_rules
from mining.values.debris import debris_rules, own_null_word
from mining.values.formats import format_rule
from mining.values.majorities import majority_rules
from mining.values.order import order_rules
from mining.values.profile import LEAST_VALUES, Column, Profile
from mining.values.ranges import range_rule
from mining.values.types import type_rule
from mining.values.vocabulary import vocabulary_rule
from monitor.language.literals import string_text


def value_proposals(profile: Profile, settings: Settings, budget: Budget) -> Iterator[Proposal]:
    notation = own_null_word(profile)
    for column in profile.columns:
        if column.size >= LEAST_VALUES and not budget.is_spent():
            for proposal in _of_column(column, notation, settings):
                if notation is not None and notation in column.texts and proposal.topic != "range":
                    guard = f"{column.read} <> {string_text(notation)}"
                    yield replace(proposal, where=[*proposal.where, guard])
                else:
                    yield proposal
    for learner in (order_rules, arithmetic_rules, alternative_rules, majority_rules):
        if not budget.is_spent():
            yield from learner(profile, settings)


def _of_column(column: Column, notation: str | None, settings: Settings) -> Iterator[Proposal]:
    """One rule says what its values are like. Only without one are the kinds of debris named."""
    vocabulary = vocabulary_rule(column, settings)
    closed = vocabulary if vocabulary and vocabulary.topic == "values" else None
    if form := type_rule(column, settings) or closed or format_rule(column, settings):
        yield form
    else:
        yield from debris_rules(column, notation)
    if vocabulary and not closed and not form:
        yield vocabulary
    if bounds := range_rule(column, settings):
        yield _of_numbers(bounds, column)
    if names.says(column.key, frozenset({"email", "mail"})) and form and "e-mail" in form.sentence:
        has_capitals = any(text != text.lower() for text in column.real_texts)
        yield from [_unique_address(column)] if has_capitals else ()


def _of_numbers(bounds: Proposal, column: Column) -> Proposal:
    """What is no number breaks the rule on the type, and should not break this one too."""
    if column.size > column.number_count > column.text_count:
        return replace(bounds, where=[f'typeof({column.read}) IN ["integer", "float"]'])
    return replace(bounds, where=[f"{column.number_read} IS NOT NULL"])


def _unique_address(column: Column) -> Proposal:
    subject = column.subject
    return Proposal(
        (subject.label, column.key),
        "unique",
        f"{indefinite(subject.noun)}'s {column.key} is unique, whatever its case",
        subject.pattern,
        f"SAME {subject.variable}",
        [f"SAME lower({column.read})"],
        0.95,
        most_broken=column.size // 50,
    )
