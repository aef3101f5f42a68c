"""YAML in which every value knows its place, and has the type that its reader asks for."""
