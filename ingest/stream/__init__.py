"""From the records of many partitions to batches of events in order of time."""
