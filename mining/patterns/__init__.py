"""The search for frequent patterns, which all miners share."""
