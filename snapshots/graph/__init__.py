"""The live graph, in flat arrays, readable as of any change in the current batch."""
