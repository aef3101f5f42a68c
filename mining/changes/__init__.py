"""Rules on how a value changes: the legal steps of a status, and values that only grow."""
