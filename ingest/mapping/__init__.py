"""Tables as a graph: rows become nodes, and foreign keys and join tables become edges."""
