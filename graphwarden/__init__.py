"""Graphwarden: an always-on monitor for graph data."""
