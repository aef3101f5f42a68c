"""Event logs in files, folders and pipes, read in order of time."""
