"""Aggregates over a subpattern, kept for each outer row."""
