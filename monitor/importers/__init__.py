"""Translates the graph dependencies of other tools (GFDs, TGFDs and GGDs) into Graphwarden rules."""
