"""How large a rule may be. docs/rules.md states these, so they may only grow."""

MOST_NODES = 16  # In `MATCH`, and in each subpattern.
MOST_EDGES = 32
MOST_REPEATS = 100  # A bound of a repetition.
MOST_NESTED = 8  # Subpatterns inside one another.
MOST_DEPTH = 100  # Lets all code recurse over expressions.
MOST_DIGITS = 4000  # Python refuses to convert integers of more than 4,300 digits from and to text.
MOST_EXPANDED = 20_000  # The parts that a rule gains when each name of `LET` is replaced by its expression.
