"""Timings beside a baseline, with their answers checked. Run `python -m benchmarks --help`."""
