"""What users of Cypher, SQL and programming languages write, and how to say it in a rule."""

EXAMPLE = "a rule reads `RULE has_email MATCH (u:User) REQUIRE u.email IS NOT NULL;`"
COMMENT = "a comment starts with `//` and runs to the end of its line"
SUBPATTERN = "write `EXISTS { (a)-[:R]->(b) }`, or count with `COUNT { (a)-[:R]->() } = 1`"
PRESENCE = "test a property with `x.name IS NOT NULL`, and a pattern with `EXISTS { (a)-->(b) }`"
KEY = "a key reads `WHERE SAME u.email REQUIRE SAME u`"

_NO_RESULT = "a rule returns nothing: `REQUIRE` says what must hold, and `REQUIRE false` reports every match"
TOTAL = "an aggregate takes a pattern, as in `SUM { (o)-[:HAS]->(l) RETURN l.price }`"
COUNT = (
    "count matches with `COUNT { (a)-[:R]->() }`, values with `COUNT { (a)-->(b) RETURN DISTINCT b.x }`, "
    "and samples with `COUNT(x.p OVER 1h)`"
)
OVER = "over time, write `AVG(s.value OVER 1h)`"
PARTITION = (
    "aggregate a partition as in `SUM { (b:Order) WHERE b.shop = a.shop RETURN b.total }`; "
    f"{OVER} or `previous(s.value)`"
)
JOIN_NODES = "join nodes with an edge such as `-->`, and part paths with a comma"
WALK = "write `(a)-[:R*]->(b)`: a violation shows a shortest walk by itself"
_ONE_MATCH = "a rule has one `MATCH`: list all its paths there, with commas between them"
CASE = "write `CASE WHEN x.a > 0 THEN 1 ELSE 0 END`"
_CAST = "convert with `toInteger`, `toFloat`, `toString` or `toBoolean`"
LET = "name a value before `WHERE`, as in `LET total = x.net + x.tax`"
_LOOP = "write `any(v IN x.list WHERE v > 0)`, or `[v IN x.list WHERE v > 0 | 2 * v]`"
CLOCK = "the time is `now()`, in milliseconds, as in `datetime(x.at) > now() - 1h`"


def _by_word(fixes: dict[str, str]) -> dict[str, str]:
    return {word: fix for words, fix in fixes.items() for word in words.split()}


WORDS = _by_word(
    {
        "RETURN YIELD LIMIT SKIP ORDER": _NO_RESULT,
        "SELECT FROM CREATE CONSTRAINT ALTER MERGE CALL": EXAMPLE,
        "SET DELETE DETACH REMOVE": "a rule changes nothing: `REQUIRE` says what must hold",
        "ASSERT CHECK ENSURE EXPECT MUST THEN": "write `REQUIRE`",
        "IF WHEN FILTER": "put the condition in `WHERE`, and what follows from it in `REQUIRE`",
        "IMPLIES": "for `p` implies `q`, write `WHERE p REQUIRE q`, or `NOT p OR q`",
        "WITH AS": f"{LET}; {TOTAL}",
        "GROUP HAVING": f"`MATCH` makes the groups, and {TOTAL}; {KEY}",
        "UNIQUE KEY": KEY,
        "DISTINCT": f"count values with `COUNT {{ (a)-->(b) RETURN DISTINCT b.x }}`; {KEY}",
        "SHORTEST SHORTESTPATH ALLSHORTESTPATHS TRAIL ACYCLIC RECURSIVE": WALK,
        "OPTIONAL LEFT": "test the optional part with `EXISTS { ... }` or `NOT EXISTS { ... }`",
        "JOIN INNER ON": _ONE_MATCH,
        "UNION": "write one rule for each pattern",
        "UNWIND": _LOOP,
        "XOR": "write `(p) <> (q)`",
        "BETWEEN": "write `low <= x AND x <= high`",
        "LIKE": "write `=~` and a regular expression, in which `%` is `.*` and `_` is `.`",
        "ILIKE": 'write `=~` and a regular expression that starts with `(?i)`, as in `"(?i)abc.*"`',
        "RLIKE REGEXP MATCHES SIMILAR": "write `=~`, which matches the whole string",
        "MOD": "write `%`",
        "INTERVAL": "write a duration, as in `30s`, `5m`, `4h` or `7d`",
        "WITHIN": "for a deadline, end the rule with `FOR 1h`; for a window, write `ACROSS 0 TO 1h`",
    }
)

SIGNS = _by_word(
    {
        "== ===": "write `=`",
        "!==": "write `<>`",
        "=> ≥": "write `>=`",
        "=< ≤": "write `<=`",
        "≠": "write `<>`",
        "&& &": "write `AND`",
        "!": "write `NOT`",
        "~": "write `=~`",
        "!~": 'write `NOT x =~ "..."`',
        "^ **": "there is no power; multiply, as in `x.a * x.a`",
        "$ ? @": "a rule has no parameters; write the value itself",
        "# /*": COMMENT,
        "\u201c \u201d \u201e \u2018 \u2019 \u00ab \u00bb": "use the straight quotes `\"` or `'`",
        "\u2010 \u2011 \u2013 \u2212": "write `-`, the plain hyphen",
        "\u2014": "write `--`, two plain hyphens",
        "\u2192": "write `->`",
        "\u2190": "write `<-`",
    }
)

# Where one of our functions is only spelled differently, its entry in the registry says so.
FUNCTIONS = _by_word(
    {
        "timestamp today sysdate getdate current_date current_timestamp localdatetime": CLOCK,
        "duration": WORDS["INTERVAL"],
        "datediff date_diff": "subtract, as in `datetime(x.end) - datetime(x.start) <= 7d`",
        "nullif if iif": CASE,
        "isnull isempty": "write `x.a IS NULL`, or `size(x.a) = 0`",
        "sum avg mean stddev stdev collect": f"{TOTAL}, or a time, as in `AVG(s.value OVER 1h)`",
        "min max": f"{TOTAL}; of several values, take `least(a, b)` or `greatest(a, b)`",
        "degree": "count neighbours with `COUNT { (a)-->() }`",
        "shortestpath allshortestpaths": WALK,
        "nodes relationships": "test a walk's edges in a step: `(a) ((x)-[e:R]->(y) WHERE e.w > 0)+ (b)`",
        "cast convert": _CAST,
        "concat": 'join strings or lists with `||`, as in `x.first || " " || x.last`',
        "mod": WORDS["MOD"],
        "startswith starts_with": 'write `x.name STARTS WITH "abc"`',
        "endswith ends_with": 'write `x.name ENDS WITH "abc"`',
        "contains": 'write `x.name CONTAINS "abc"`; for a list, `"abc" IN x.tags`',
        "regexp_like regexp_match": WORDS["RLIKE"],
        "head first last": "write `x.list[0]` for the first item, and `x.list[-1]` for the last",
        "any all none single filter extract reduce": _LOOP,
        "prev lag old before": "write `previous(x.p)`, or `EARLIER(...)` with, say, `ACROSS 0 TO 1d`",
        "next lead new after": "write `LATER(...)`, with a window such as `ACROSS 0 TO 1d`",
        "unique distinct": KEY,
    }
)
