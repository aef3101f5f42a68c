"""What `graphwarden init` writes: a config, a mapping, rules and a connector, from a schema."""
