"""Follows changes to the columns of tables, and to the mapping that makes a graph of them."""
