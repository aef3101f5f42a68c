"""Violations and their counts, written for programs and for people."""
