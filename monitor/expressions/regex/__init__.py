"""Whole-string matching of RE2 patterns inside kernels: RE2's answers, in time linear in the text.

`syntax` parses a pattern into a tree, `compiler` turns the tree into an NFA, and `automaton` runs it.
"""
