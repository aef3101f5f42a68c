"""From edits to plain events, by looking at the graph."""
