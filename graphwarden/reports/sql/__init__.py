"""A repair as SQL, for a person to review and run. Nothing here connects to a database."""
