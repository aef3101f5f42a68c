"""`run` as a job that never ends: Kafka in, Kafka out, and all state in Flink's checkpoints."""
