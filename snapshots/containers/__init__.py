"""Containers for kernels. Items are numbered from 1, so that zeroed memory means "none"."""
