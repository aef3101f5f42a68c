"""Ids and property values, each as one 64-bit word."""
