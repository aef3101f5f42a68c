"""Bytes as text: compression, encodings, lines, CSV rows and JSON objects. It knows no graph format."""
