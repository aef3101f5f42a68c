"""Gives freed memory back to the system."""

import ctypes


def trim_heap() -> None:
    """glibc keeps freed blocks of up to 32 MB, such as those that a growing vector leaves behind."""
    if trim := getattr(ctypes.pythonapi, "malloc_trim", None):
        trim(ctypes.c_size_t(0))
