"""The past that a store holds: its graphs, its events and its results."""
