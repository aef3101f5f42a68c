"""Joins of two streams of rows, through a hash, an ordered index, Pass-Join or prefix filtering."""
