"""Flat memory that Python and numba kernels share: structs, growable vectors, and `@kernel`.

A kernel receives one pointer per struct instead of dozens of arrays. That keeps signatures short,
lets a kernel grow its own output, and avoids numba's atomic reference counts, which threads
reading one graph would fight over.
"""
