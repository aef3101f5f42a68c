"""Mining on a schedule, and the candidates that it leaves to be watched."""
