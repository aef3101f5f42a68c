"""Files, folders and pipes, read as events in order of time."""
