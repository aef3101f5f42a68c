"""Finds what is valid in a rule, but unlikely to be meant."""

from monitor.lint.checks import lint

__all__ = ["lint"]
