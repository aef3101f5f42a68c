"""What users of Cypher, SQL and programming languages write, and how to say it in a rule."""

EXAMPLE = "a rule reads `RULE has_email MATCH (u:User) REQUIRE u.email IS NOT NULL;`"
COMMENT = "a comment starts with `//` and runs to the end of its line"
SUBPATTERN = "write `EXISTS { (a)-[:R]->(b) }`, or count with `COUNT { (a)-[:R]->() } = 1`"
PRESENCE = "test a property with `x.name IS NOT NULL`, and a pattern with `EXISTS { (a)-->(b) }`"
KEY = "a key reads `WHERE SAME u.email REQUIRE SAME u`"

_NO_RESULT = "a rule returns nothing: `REQUIRE` says what must hold, and `REQUIRE false` reports every match"
_NO_TOTALS = "a rule judges one match at a time; to count neighbours, write `COUNT { (a)-->() }`"
_ONE_MATCH = "a rule has one `MATCH`: list all its paths there, with commas between them"
_NO_CHOICE = "spell out the cases, as in `(x.a IS NULL OR x.a > 0)`"
_NO_CAST = "values are never converted: compare a property with a value of its own kind"
_NO_CLOCK = "a rule cannot read the clock; for a deadline use `FOR 1h`, and for the past `ACROSS`"
_PREFIX = 'write a regular expression, as in `x.name =~ "abc.*"`'
_SUFFIX = 'write a regular expression, as in `x.name =~ ".*abc"`'
_INFIX = 'write a regular expression, as in `x.name =~ ".*abc.*"`; for a list, `"abc" IN x.tags`'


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
        "WITH AS LET": "a rule cannot name a value; repeat the expression where it is needed",
        "GROUP HAVING": f"{_NO_TOTALS}; {KEY}",
        "UNIQUE DISTINCT KEY": KEY,
        "OPTIONAL LEFT": "test the optional part with `EXISTS { ... }` or `NOT EXISTS { ... }`",
        "JOIN INNER ON": _ONE_MATCH,
        "UNION": "write one rule for each pattern",
        "UNWIND": "test a list with `value IN x.list`, `size` or `jaccard`",
        "CASE": _NO_CHOICE,
        "XOR": "write `(p) <> (q)`",
        "BETWEEN": "write `low <= x AND x <= high`",
        "LIKE": "write `=~` and a regular expression, in which `%` is `.*` and `_` is `.`",
        "ILIKE": 'write `=~` and a regular expression that starts with `(?i)`, as in `"(?i)abc.*"`',
        "RLIKE REGEXP MATCHES SIMILAR": "write `=~`, which matches the whole string",
        "STARTS": _PREFIX,
        "ENDS": _SUFFIX,
        "CONTAINS": _INFIX,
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
        "||": "write `OR`; strings cannot be joined",
        "!": "write `NOT`",
        "~": "write `=~`",
        "!~": 'write `NOT x =~ "..."`',
        "%": "there is no remainder; for a share, write a fraction such as `0.05`",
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

FUNCTIONS = _by_word(
    {
        "tolower lcase lowercase": "write `lower`",
        "toupper ucase uppercase": "write `upper`",
        "len length char_length cardinality array_length": "write `size`",
        "strip btrim ltrim rtrim": "write `trim`, which trims both ends",
        "elementid element_id": "write `id`",
        "levenshtein editdistance": "write `edit_distance`",
        "date todate to_date to_timestamp localdatetime": "write `datetime`, which gives milliseconds",
        "now timestamp getdate current_date current_timestamp": _NO_CLOCK,
        "duration": WORDS["INTERVAL"],
        "datediff date_diff": "subtract, as in `datetime(x.end) - datetime(x.start) <= 7d`",
        "coalesce ifnull nvl nullif if iif": _NO_CHOICE,
        "isnull isempty": "write `x.a IS NULL`, or `size(x.a) = 0`",
        "sum avg min max collect degree": _NO_TOTALS,
        "labels type": "put the label in a pattern, as in `(n:Label)` or `EXISTS { (n:Label) }`",
        "cast tostring tointeger tofloat toboolean": _NO_CAST,
        "startswith starts_with left": _PREFIX,
        "endswith ends_with right": _SUFFIX,
        "contains substring substr regexp_like": _INFIX,
        "any all none single": WORDS["UNWIND"],
        "prev previous lag old before": "write `EARLIER(...)`, with a window such as `ACROSS 0 TO 1d`",
        "next lead new after": "write `LATER(...)`, with a window such as `ACROSS 0 TO 1d`",
        "unique distinct": KEY,
    }
)
