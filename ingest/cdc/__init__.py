"""Change streams of databases: decoded, put in the source's order, and resolved into plain events."""
