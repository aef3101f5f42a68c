"""What the console and the metrics need to know quickly of many violations. It is derived from the store."""
