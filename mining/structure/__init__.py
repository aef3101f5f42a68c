"""Rules on a node and its neighbours: degrees, sums, order along edges, hierarchies and references."""
