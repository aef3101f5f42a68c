"""Change records that were saved to files."""
