"""A discovery as a `.rules` file."""

import math
from itertools import groupby

from mining.model import ROUNDING, Covering, Discovery, MinedRule, Schema
from mining.output.short_list import label_of
from monitor.language.literals import duration_text, name_text
from monitor.language.printer import rule_text
from snapshots.plurals import counted


def rules_text(discovery: Discovery) -> str:
    """Figures stand in comments, so that a rule's own text is the same from run to run."""
    count = len(discovery.rules)
    heading = [f"{counted(count, 'mined rule')}, {'by label' if discovery.is_by_label else 'best first'}."]
    if discovery.step is not None:
        heading.append(f"The history was sampled every {duration_text(discovery.step)}.")
    if discovery.coverage is not None:
        heading.append(f"They cover {math.floor(1000 * discovery.coverage) / 10}% of the nodes and edges.")
    lines = [
        " ".join(heading),
        *([_cover(discovery.covering)] if discovery.covering else []),
        *discovery.gaps,
    ]
    blocks = ["\n".join(f"// {line}" for line in lines)]
    for label, rules in groupby(discovery.rules, label_of if discovery.is_by_label else lambda _: ""):
        blocks += (
            [f"// ---- {ascii(label)[1:-1] if not label.isprintable() else label} ----"] if label else []
        )
        for mined in rules:
            example = [f"// for example, {mined.example}"] if mined.example else []
            blocks.append("\n".join([f"// {_figures(mined)}", *example, rule_text(mined.rule)]))
    return "\n\n".join(blocks) + "\n"


def schema_text(schema: Schema) -> str:
    """A line for each label, then one for each kind of edge, written as patterns."""
    lines = [*map(_node, schema.labels)]
    lines += [
        f"{_node(source)}-[:{name_text(label)}]->{_node(target)}" for source, label, target in schema.edges
    ]
    return "".join(f"{line}\n" for line in lines)


def confidence_text(confidence: float) -> str:
    """Rounded down, so that only a rule that nothing breaks shows 1."""
    return f"{min(int(confidence * 10_000 + ROUNDING), 9_999 + (confidence == 1)) / 10_000:g}"


def _cover(covering: Covering) -> str:
    if not covering.has_solver:
        return "Some may follow from others: `rules cover` needs z3. pip install 'graphwarden[reasoning]'"
    undecided = f", and kept {covering.undecided} undecided" if covering.undecided else ""
    return f"`rules cover` left out {covering.dropped} that the others imply{undecided}. --no-cover skips it."


def _node(label: str) -> str:
    return f"(:{name_text(label)})" if label else "()"


def _figures(mined: MinedRule) -> str:
    score = mined.score
    text = f"support {score.support}, confidence {confidence_text(score.confidence)}"
    if score.broken:
        text += f" ({score.broken} of {score.scope} break{'s' if score.broken == 1 else ''} it)"
    if mined.temporal_support is not None:
        text += f", temporal support {mined.temporal_support:.3g}"
    if mined.pattern_support is not None:
        text += f", pattern support {mined.pattern_support:.3g}"
    return text
