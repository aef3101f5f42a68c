"""Random conditions that use all of the expression language, as text, over the logs of `RichLogWriter`."""

from tests.agreement.conditions import COMPARISONS, ORDERINGS, Conditions, pick
from tests.agreement.patterns import Scope

SUBPATTERNS_IN_QUANTIFIERS = False

ZONES = ["Europe/Vienna", "America/New_York", "Asia/Kathmandu", "UTC", "+02:00", "-09:30"]
PIECES = ["a", "an", "b", "", " ", "ß", "Σ", "é", "red", '"', "\\", "\n"]
AMOUNTS = ["0.1", "0.2", "0.3", "1.1", "2.2", "3.3", "19.99", "3", "0.05"]
QUANTIFIERS = ["any", "all", "none", "single"]
KINDS = ["integer", "integer", "float", "string", "list", "object", "null", "boolean"]
# Away from the values of short strings, and from 0.7 to 0.82, where a last bit may decide the boost.
SIMILARITIES = [0.51234, 0.65432, 0.87654, 0.93456]


class Expressions(Conditions):
    """`items` are the names that quantifiers around have bound. `is_inner` is true within a subpattern."""

    def __init__(self, rng, scope, reading=str, items=(), is_inner=False):
        super().__init__(rng, scope, reading)
        self.items, self.is_inner = items, is_inner

    def choose(self, *texts):
        return self.rng.choice(texts)

    def piece(self):
        return repr(self.rng.choice(PIECES))

    def count(self):
        return self.choose("0", "1", "1", "2", "3", self.prop("x"), self.prop("x", "v"))

    def of_element(self, template, names=None):
        return self.reading(template.format(self.rng.choice(names or self.scope.elements)))

    def operands(self, make):
        return ", ".join(make() for _ in range(self.rng.choice([1, 2, 2, 3, 5])))

    def amount(self, depth=1):
        """A sum of money, which doubles get slightly wrong."""
        if depth == 0:
            return self.prop("p") if self.rng.random() < 0.7 else self.rng.choice(AMOUNTS)
        return f"{self.prop('p')} {self.choose(*'++--**/')} {self.amount(depth - 1)}"

    def time(self):
        moment = self.choose(self.prop("t"), self.prop("ms"), f"datetime({self.prop('t')}) + 1h")
        return moment + self.choose("", f", {self.rng.choice(ZONES)!r}", f", {self.prop('zone')}")

    def calendar(self):
        name, usual = self.choose(("year", 2023), ("month", 2), ("day", 20), ("hour", 9), ("weekday", 3))
        return f"({name}({self.time()}) - {usual})"

    def object(self):
        return pick(
            self.rng,
            *[lambda: self.prop("o")] * 3,
            *[lambda: f"json({self.prop('j')})"] * 2,
            lambda: f"record({self.prop('x')}, {self.prop('o')}, {self.prop('v')}, {self.count()})",
        )

    def member(self, key):
        return self.object() + self.choose(f".{key}", f"[{key!r}]")

    def case(self, make):
        rng = self.rng
        if rng.random() < 0.5:
            subject, whens = "", [self.simple_test() for _ in range(rng.randint(1, 3))]
        else:
            subject, whens = f" {self.prop('x', 'y')}", rng.sample(["1", "2.0", "'ab'", self.prop("x")], 2)
        branches = "".join(f" WHEN {when} THEN {make()}" for when in whens)
        return f"CASE{subject}{branches}{f' ELSE {make()}' * (rng.random() < 0.7)} END"

    def number(self, depth=2):
        """Mostly near 1, so that a comparison can go either way."""
        rng = self.rng
        if depth == 0 or rng.random() < 0.15:
            return self.prop("x", "v", "p")

        places = self.choose("", "", ", 1", ", 2", f", {self.count()}")

        def inner():
            return self.number(depth - 1)

        return pick(
            rng,
            lambda: f"{inner()} {rng.choice('+-*/%')} {inner()}",
            lambda: f"({inner()} % {self.choose('2', '-3', '0.2', '1.5', self.constant())})",
            lambda: f"({self.amount(rng.randint(1, 2))})",
            lambda: f"round({self.choose(inner(), self.amount())}{places})",
            *[lambda: f"{self.choose('floor', 'ceil', 'sign', 'sqrt', 'abs', '-')}({inner()})"] * 5,
            *[lambda: f"{self.choose('coalesce', 'least', 'greatest')}({self.operands(inner)})"] * 2,
            lambda: self.case(inner),
            lambda: f"{self.numbers(depth - 1)}[{self.choose('0', '1', '-1', '-2', self.prop('x'))}]",
            lambda: self.choose(self.member("k"), f"{self.member('m')}.k", f"{self.member('l')}[0]"),
            lambda: self.choose(f"{self.prop('o')}[{self.prop('g')}[0]]", self.of_element("{}['x']")),
            *[lambda: f"{self.choose('toInteger', 'toFloat')}({self.prop('c', 'c', 'p', 'ok')})"] * 2,
            lambda: f"size({rng.choice([self.text, self.texts, self.numbers])(depth - 1)})",
            self.calendar,
            lambda: f"({inner()} / two())",
            lambda: f"clamp({inner()}, {self.prop('x')}, 2.5)",
            lambda: f"place({self.prop('y')}, 'ab', {self.prop('x')}, 2, {self.prop('y')})",
            self.guarded_number,
        )

    def text(self, depth=1):
        if depth == 0 or self.rng.random() < 0.15:
            return self.prop("s", "u")

        def inner():
            return self.text(depth - 1)

        return pick(
            self.rng,
            lambda: f"({inner()} || {self.choose(inner(), self.piece())})",
            *[lambda: f"{self.choose('toLower', 'toUpper', 'lower', 'upper', 'trim')}({inner()})"] * 4,
            lambda: f"substring({inner()}, {self.count()})",
            lambda: f"substring({inner()}, {self.count()}, {self.count()})",
            *[lambda: f"{self.choose('left', 'right')}({inner()}, {self.count()})"] * 2,
            lambda: f"replace({inner()}, {self.piece()}, {self.choose(self.piece(), inner())})",
            lambda: f"toString({self.choose(self.prop('x', 'p', 'ok', 'y'), self.amount())})",
            lambda: f"{self.texts(depth)}[{self.choose('0', '-1', self.prop('x'))}]",
            lambda: self.member("s"),
            lambda: f"{self.choose('coalesce', 'least', 'greatest')}({self.operands(inner)})",
            lambda: self.case(inner),
            lambda: f"date({self.time()})",
        )

    def numbers(self, depth=1):
        if depth == 0 or self.rng.random() < 0.4:
            return self.prop("l")
        return pick(
            self.rng,
            lambda: f"[{self.operands(lambda: self.number(depth - 1))}]",
            lambda: f"({self.prop('l')} || {self.choose(self.prop('l'), '[' + self.prop('x') + ']')})",
            lambda: self.member("l"),
            *[lambda: self.comprehension(of_texts=False)] * 2,
        )

    def texts(self, depth=1):
        if depth == 0 or self.rng.random() < 0.3:
            return self.prop("g")
        return pick(
            self.rng,
            lambda: f"split({self.prop('s', 'u', 'w')}, {self.piece()})",
            lambda: f"split({self.prop('s')}, {self.piece()})",
            lambda: f"({self.prop('g')} || [{self.prop('u')}])",
            lambda: self.of_element("labels({})", self.scope.nodes),
            lambda: self.choose(self.of_element("keys({})"), f"keys({self.object()})"),
            lambda: self.comprehension(of_texts=True),
        )

    def with_item(self):
        """A name that is not in scope, and the maker of what stands under it."""
        item = f"i{len(self.items)}"
        return item, Expressions(self.rng, self.scope, self.reading, (*self.items, item), self.is_inner)

    def item_test(self, of_texts):
        """A condition on the innermost item."""
        item, compare = self.items[-1], self.rng.choice(COMPARISONS)
        if of_texts:
            tests = [
                f"{item} {self.choose('STARTS WITH', 'ENDS WITH', 'CONTAINS')} {self.piece()}",
                f"{item} {compare} {self.choose(self.piece(), self.prop('u'))}",
                f"size({item}) {compare} {self.count()}",
                f"{item} = toLower({item})",
                f"{item} =~ '[a-z]+'",
                f"{item} IN {self.prop('g')}",
                f"initial({item}) {compare} 'k'",
            ]
        else:
            tests = [
                f"{item} {compare} {self.choose('1', '0.5', self.prop('x', 'v'))}",
                f"{item} + 0.2 {compare} {self.choose('0.3', self.prop('p'))}",
                f"{item} % 2 = {self.choose('0', '1')}",
                f"typeof({item}) = 'integer'",
                f"{item} NOT IN {self.prop('l')}",
                f"coalesce({item}[0], {item}.k, {item}) {compare} 1",
                f"CASE WHEN {item} > 0 THEN inverse({item}) < 0.5 ELSE false END",
                self.reading(f"{item} IN {self.rng.choice(self.scope.elements)}.l"),
            ]
        if len(self.items) > 1:
            return self.choose(f"{item} {compare} {self.items[0]}", self.rng.choice(tests))
        if self.rng.random() < 0.15:
            return f"{self.rng.choice(tests)} {self.choose('AND', 'OR')} {self.quantifier(of_texts, 0)}"
        return self.rng.choice(tests)

    def comprehension(self, of_texts):
        item, under = self.with_item()
        if of_texts:
            results = [f"toUpper({item})", f"{item} || {self.prop('u')}", f"left({item}, 1)"]
        else:
            results = [
                f"{item} * {self.prop('p', 'x')}",
                f"{item} / 2",
                f"coalesce({item}, 1)",
                f"[{item}][0]",
            ]
        where, result = f" WHERE {under.item_test(of_texts)}", f" | {self.rng.choice(results)}"
        rest = self.choose("", where) + self.choose("", result)
        return f"[{item} IN {self.prop('g' if of_texts else 'l')}{rest}]"

    def quantifier(self, of_texts, depth=1):
        item, under = self.with_item()
        source = self.texts(depth) if of_texts else self.numbers(depth)
        return f"{self.choose(*QUANTIFIERS)}({item} IN {source} WHERE {under.item_test(of_texts)})"

    def quantified_subpattern(self):
        if self.is_inner or not (SUBPATTERNS_IN_QUANTIFIERS and self.scope.nodes):
            return self.quantifier(of_texts=False)
        (item, _), node = self.with_item(), self.rng.choice(self.scope.nodes)
        test = self.choose(
            f"EXISTS {{ (m {{x: {item}}}) }}",
            f"EXISTS {{ ({node})--(m) WHERE m.x >= {item} }}",
            f"COUNT {{ (m:A) WHERE {item} IN m.l }} > 1",
            f"COUNT {{ ({node})-->() }} > {item}",
        )
        return f"{self.choose(*QUANTIFIERS)}({item} IN {self.prop('l')} WHERE {self.reading(test)})"

    def guard(self):
        """A condition that is never null, and a call that fails unless that is true."""
        one, other = self.prop("x", "v"), self.prop("x", "v")
        condition, call = self.choose(
            (f"{one} > 0", f"inverse({one})"),
            (f"{one} > 0 AND {other} >= {one}", f"inverse({other})"),
            (f"{one} < {other}", f"gap({one}, {other})"),
        )
        return f"coalesce({condition}, false)", call

    def guarded_number(self):
        guard, call = self.guard()
        return self.choose(
            f"CASE WHEN {guard} THEN {call} ELSE 2 END",
            f"CASE WHEN NOT {guard} THEN 2 WHEN {call} > 0.4 THEN 1 ELSE 0 END",
            f"CASE {guard} WHEN false THEN 2 ELSE {call} END",
            f"coalesce(CASE WHEN NOT {guard} THEN 2 END, {call})",
        )

    def guarded_test(self):
        guard, call = self.guard()
        test = f"{call} {self.rng.choice(ORDERINGS)} 0.5"
        return self.choose(
            f"(NOT {guard} OR {test})",
            f"NOT ({guard} AND {test})",
            f"({guard} AND {test} OR {self.simple_test()})",
            f"{self.guarded_number()} {self.rng.choice(ORDERINGS)} 1",
        )

    def label_test(self):
        labels = self.choose(":A", ":B", ":A|B", ":A:C", ":A:B|C", ":C|R", ":T")
        if self.scope.edges and (not self.scope.nodes or self.rng.random() < 0.5):
            return self.of_element(self.choose("{}:R", "{}:S|T", "type({}) = 'S'"), self.scope.edges)
        return self.of_element("{}" + labels, self.scope.nodes)

    def long_list(self):
        rng = self.rng
        items = [*range(-8, 40), *AMOUNTS, *map(repr, PIECES), "'ab'", "'anna'", "true", "null", "[1]", "2.0"]
        return f"[{', '.join(map(str, rng.sample(items, rng.choice([12, 40, 70]))))}]"

    def sum_test(self):
        """One that decimals and doubles often judge differently."""
        one, other, compare = self.prop("p"), self.prop("p"), self.choose("=", "=", "<>", *ORDERINGS)
        return self.choose(
            f"{self.amount()} {compare} {self.amount(0)}",
            f"{one} + 0.2 {compare} 0.3",
            f"{one} + {other} - {other} {compare} {one}",
            f"{one} * 3 / 3 {compare} {one}",
        )

    def simple_test(self):
        return pick(
            self.rng,
            lambda: f"{self.prop('x', 'v')} {self.rng.choice(COMPARISONS)} 1",
            lambda: self.prop("ok"),
            self.label_test,
        )

    def test(self):
        rng = self.rng
        compare, order = rng.choice(COMPARISONS), rng.choice(ORDERINGS)
        equal, is_in = self.choose("=", "<>"), self.choose("IN", "NOT IN")
        affix = self.choose("STARTS WITH", "ENDS WITH", "CONTAINS")
        kind = rng.choice(KINDS)

        def place():
            return f"{self.prop('v')} * 12, {self.prop('p', 'x')}"

        return pick(
            rng,
            *[lambda: f"{self.number()} {compare} {self.choose('1', '1', '2', '0.5', self.number(1))}"] * 8,
            *[self.sum_test] * 2,
            *[lambda: f"{self.member('k')} {compare} 1"] * 2,
            *[lambda: f"{self.calendar()} {order} 1"] * 3,
            lambda: f"size({self.comprehension(of_texts=rng.random() < 0.5)}) {compare} 1",
            *[lambda: f"{self.text(2)} {order} {self.choose(self.text(), repr('b'))}"] * 3,
            lambda: f"{self.text()} {equal} {self.text()}",
            *[lambda: f"{self.text()} {affix} {self.choose(self.piece(), f'left({self.text(0)}, 1)')}"] * 4,
            lambda: f"{self.prop('x', 'v', 'p', 'y', 's')} {is_in} {self.long_list()}",
            lambda: f"{self.number(1)} {is_in} {self.numbers()}",
            lambda: f"{self.choose(self.text(0), repr('A'), repr('k'), repr('red'))} {is_in} {self.texts()}",
            lambda: "{} {} {}".format(
                *self.choose((self.numbers(), equal, self.numbers()), (self.texts(), equal, self.texts()))
            ),
            *[lambda: self.quantifier(of_texts=rng.random() < 0.4)] * 4,
            self.quantified_subpattern,
            *[self.label_test] * 2,
            lambda: f"size({self.of_element('keys({})')}) {order} 15",
            lambda: f"typeof({self.choose(self.prop('p', 'y', 'w'), self.number(1))}) {equal} {kind!r}",
            lambda: f"toBoolean({self.prop('c', 'x', 'v')})",
            lambda: self.case(self.simple_test),
            lambda: f"date({self.time()}) {order} '2024-03-01'",
            lambda: f"datetime({self.prop('d')}, '%d.%m.%Y %H:%M') {order} datetime({self.prop('t')})",
            lambda: f"distance({place()}, {place()}) {order} {self.choose(123456.7, 3456789.1)}",
            lambda: f"jaro_winkler({self.prop('s')}, {self.text()}) {order} {rng.choice(SIMILARITIES)}",
            *[self.guarded_test] * 3,
        )

    def key(self):
        """Something that many matches share, to join or to group by."""
        return pick(
            self.rng,
            lambda: self.number(1),
            lambda: self.text(),
            lambda: self.choose(self.numbers(), self.texts()),
            lambda: f"({self.label_test()})",
            lambda: self.of_element("labels({})", self.scope.nodes),
            lambda: f"typeof({self.prop('p', 'y')})",
        )


def of_one(rng, name, scope, is_inner):
    """Over one variable of the scope."""
    return Expressions(rng, Scope([name]) if name in scope.nodes else Scope([], [name]), is_inner=is_inner)
