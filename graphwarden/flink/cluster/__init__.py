"""Flink itself: its JVM, its settings, its keys and its failures."""
