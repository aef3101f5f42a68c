"""Writing one graph, given as batches of puts, in the formats of other tools."""
