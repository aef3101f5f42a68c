"""Compares rules with their data: what they name that it lacks, and what they cannot judge."""
