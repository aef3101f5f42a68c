"""Pair rules: which of today's matches are broken by a match within the window.

Matches with equal `SAME` keys are a group. Within it, those that the conditions cannot tell apart
are a class: an earlier class as witnesses, a later class as subjects. Only classes are compared. A
broken later class watches one earlier class that breaks it, and looks again only when that one
leaves the window.
"""
