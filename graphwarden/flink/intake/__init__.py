"""From the records of Flink's Kafka source to events in their final order. None of it needs PyFlink."""
