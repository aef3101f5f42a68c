"""Discovers the rules that a graph keeps, or almost keeps. `discovery` and `scoring` are the ways in."""
