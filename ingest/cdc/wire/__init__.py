"""What lies around a message: the Connect wrapper, Schema Registry framing, and logical types."""
