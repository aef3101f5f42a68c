"""Known violations that people have accepted for a time."""
