"""Graphs and values that are not known yet, as formulas for z3."""
