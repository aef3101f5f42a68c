"""Which matches stand at the end of each time, which bindings are broken, and since when."""
