"""One decoder for each format. They know no graph."""
