"""Reading events from Kafka, and sending them there."""
