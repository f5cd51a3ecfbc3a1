"""Benchmarks against git and other clients. Run `python -m benchmarks --help`."""
