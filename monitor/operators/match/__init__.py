"""Finds the matches of a connected pattern: all of them, or those that a change adds and removes."""
