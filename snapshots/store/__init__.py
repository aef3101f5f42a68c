"""Versions of the graph, and all else that must outlive the process, in RocksDB."""
