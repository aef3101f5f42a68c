"""Discovers rules in data."""
