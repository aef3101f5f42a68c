"""Conditions as data: programs for a small register machine that kernels run."""
