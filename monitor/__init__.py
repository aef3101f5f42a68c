"""Rules, and the engine that keeps them checked."""
