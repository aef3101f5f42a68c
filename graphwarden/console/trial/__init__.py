"""Tries a rule on the store, in a process of its own, so that judging never waits for it."""
