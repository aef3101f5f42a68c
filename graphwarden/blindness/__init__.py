"""What keeps a daemon from vouching for a rule's count, and what to do about it."""
