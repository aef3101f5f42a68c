"""The sharded engine as a job for Apache Flink. Only the command line imports this, and only when asked."""
