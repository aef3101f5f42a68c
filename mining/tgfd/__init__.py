"""Temporal GFDs: proposed on samples of a history, and scored on all of it."""
