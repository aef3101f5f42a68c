"""Repetitions: which nodes a walk connects, kept current without listing the walks."""
