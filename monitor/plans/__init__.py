"""A rule as a tree of operators, and how that tree is chosen."""
