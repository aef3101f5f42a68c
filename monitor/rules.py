"""Reads rules, with the functions of the registry."""

from monitor.language.files import load_rules
from monitor.language.parser import parse_rules

__all__ = ["load_rules", "parse_rules"]
