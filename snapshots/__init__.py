"""The graph: events as columns, ids and values, flat arrays in memory, versions in RocksDB."""
