"""Forms that only abbreviate others. The compiler, the evaluator and the solver know just the others."""

from monitor.language.model import Constant, Expression, Operation, Operator, label_test


def desugared(expression: Expression) -> Expression | None:
    """What it stands for, if it is such a form. Its operands are left as they are."""
    match expression:
        case Operation(">" | ">=" as operator, (left, right)):
            return Operation("<" if operator == ">" else "<=", (right, left))
        case Operation("IS NOT NULL" | "NOT IN" | "NONE" as operator, operands):
            return Operation("NOT", (Operation(_NEGATED[operator], operands),))
        case Operation("CASE OF", (subject, *cases)):
            whens = range(0, len(cases) - 1, 2)
            return Operation(
                "CASE",
                tuple(
                    Operation("=", (part, subject)) if n in whens else part for n, part in enumerate(cases)
                ),
            )
        case Operation("HAS LABELS"):
            read, groups = label_test(expression)

            def has(label: str) -> Expression:
                return Operation("=" if read.part == "type" else "IN", (Constant(label), read))

            return Operation("AND", tuple(Operation("OR", tuple(map(has, group))) for group in groups))
    return None


_NEGATED: dict[str, Operator] = {"IS NOT NULL": "IS NULL", "NOT IN": "IN", "NONE": "ANY"}
