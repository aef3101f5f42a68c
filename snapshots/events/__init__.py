"""Events: one at a time for people, as columns for kernels."""
