"""Users' unit tests for rules: events in, expected violations out."""
