"""`check --explain`: plans in words that the author of a rule can act on."""
