"""Joins and counts over two streams of rows, through indexes that stay current. No graph here."""
