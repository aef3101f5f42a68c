"""Violations and trends as geometry, for the templates to turn into SVG."""
