"""Events, as single Python objects and as columnar batches for kernels."""
