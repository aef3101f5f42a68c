"""Bytes to ordered batches of events: files, Kafka, watermarks."""
