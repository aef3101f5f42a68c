"""Graph functional dependencies: within one match, across matches, and patterns that never occur."""
