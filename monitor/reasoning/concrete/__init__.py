"""Rules over a graph of plain Python objects, with every element of a match at hand."""
