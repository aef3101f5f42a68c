"""What the engine holds now, as against what the store recorded when a violation opened."""
