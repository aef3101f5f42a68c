"""Files that hold a whole graph, and a series of them as a history."""
