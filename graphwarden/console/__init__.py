"""The read-only web console over a store."""
