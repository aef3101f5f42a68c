"""Random conditions, as text. Operands are mostly of the right kind, so that few conditions are null."""

ORDERINGS = ["<", "<=", ">", ">="]
COMPARISONS = [*ORDERINGS, "=", "=", "<>", "!="]
LARGE_NUMBERS = ["2251799813685248", "9007199254740992", "9223372036854775807", "1" + "0" * 30, "1e308"]
REGULAR_EXPRESSIONS = ["a.*", ".*[bn].?", "(?i)[a-z]+", r"\\d+|\w{2,5}", ".{0,4}", "[^é]*"]


def pick(rng, *makers):
    return rng.choice(makers)()


class Conditions:
    """Over the variables of a scope. `reading` wraps what is read, as a pair rule's `LATER` does."""

    def __init__(self, rng, scope, reading=str):
        self.rng, self.scope, self.reading = rng, scope, reading

    def prop(self, *keys):
        if not self.scope.elements:
            return self.rng.choice(["1", "null", "'ab'"])
        is_wrong_kind = not keys or self.rng.random() < 0.04
        key = self.rng.choice(["x", "y", "v", "s", "w", "ok", "never"] if is_wrong_kind else keys)
        return self.reading(f"{self.rng.choice(self.scope.elements)}.{key}")

    def element_id(self):
        return self.reading(f"id({self.rng.choice(self.scope.elements)})") if self.scope.elements else "'a'"

    def constant(self):
        if self.rng.random() < 0.1:
            return self.rng.choice(LARGE_NUMBERS)
        return self.rng.choice(["0", "1", "1", "2", "3", "-1", "1.0", "0.5", "2ms"])

    def number(self, depth=2):
        rng = self.rng
        if depth == 0 or rng.random() < 0.5:
            return self.prop("x", "v")

        def operand():
            return self.constant() if rng.random() < 0.3 else self.number(depth - 1)

        return pick(
            rng,
            lambda: f"{self.number(depth - 1)} {rng.choice('+-*/')} {operand()}",
            lambda: f"({operand()} {rng.choice('+-*/')} {self.number(depth - 1)})",
            lambda: f"-({self.number(depth - 1)})",
            lambda: f"abs({self.number(depth - 1)})",
            lambda: f"size({self.prop('s', 'w')})",
            lambda: f"edit_distance({self.text()}, {self.text()})",
        )

    def text(self):
        return pick(
            self.rng,
            lambda: self.prop("s"),
            lambda: self.prop("s"),
            lambda: f"{self.rng.choice(['lower', 'upper', 'trim', 'LOWER'])}({self.prop('s', 'y')})",
            lambda: f"initial({self.prop('s', 'y')})",
            self.element_id,
        )

    def same_element(self):
        if not self.scope.elements:
            return "false"
        left, right = (self.reading(name) for name in self.rng.choices(self.scope.elements, k=2))
        return f"{left} {self.rng.choice(['=', '<>', '<>'])} {right}"

    def test(self):
        rng = self.rng
        compare = rng.choice(COMPARISONS)
        return pick(
            rng,
            lambda: f"{self.prop('x')} {compare} {self.prop('x')}",
            lambda: f"{self.prop('x', 'v')} {compare} {self.constant()}",
            lambda: f"{self.constant()} {compare} {self.number()}",
            lambda: f"{self.number()} {compare} {self.number()}",
            lambda: f"{self.number()} {compare} {self.number()}",
            lambda: f"{self.text()} {compare} {self.text()}",
            lambda: f"{self.text()} {compare} {rng.choice(['ab', 'anna', 'b', 'é', '7'])!r}",
            lambda: f"{self.prop('y', 'w')} {compare} {self.prop('y', 'w')}",
            lambda: f"{self.prop()} {rng.choice(['=', '<>'])} {rng.choice(['true', 'null', '[1]', '1'])}",
            lambda: f"{self.prop('x', 'y')} IN [1, 'ab', {rng.choice(['null', 'true', '[1]', '2.0'])}]",
            lambda: f"{self.prop('x')} IN {rng.choice([self.prop('w'), f'[{self.number(1)}, 0]'])}",
            lambda: f"[{self.prop('x')}, 1] {rng.choice(['=', '<>'])} [1.0, {self.prop('x', 'never')}]",
            lambda: f"{self.text()} =~ '{rng.choice(REGULAR_EXPRESSIONS)}'",
            lambda: f"{rng.choice([self.prop(), self.number()])} IS {rng.choice(['', 'NOT '])}NULL",
            lambda: self.prop("ok"),
            lambda: f"({self.prop('v')} > 0) = {self.prop('ok')}",
            lambda: f"datetime({self.prop('t')}) - datetime({self.prop('t')}) {compare} 1d",
            lambda: f"datetime({self.prop('t')}) {compare} datetime('2024-02-29')",
            lambda: f"jaccard({self.prop('w')}, {self.prop('w')}) {rng.choice(ORDERINGS)} 0.5",
            lambda: f"starts_with({self.text()}, {rng.choice([self.text(), repr('a')])})",
            lambda: f"{rng.choice(['red', 'a'])!r} IN words({self.prop('w')})",
            self.same_element,
        )

    def condition(self, depth=2):
        if depth == 0 or self.rng.random() < 0.55:
            return self.test()
        left, right = self.condition(depth - 1), self.condition(depth - 1)
        shapes = ["{} AND {}", "({} AND {})", "({} OR {})", "{} OR {}", "NOT {}", "NOT ({} OR {})"]
        return self.rng.choice(shapes).format(left, right)
