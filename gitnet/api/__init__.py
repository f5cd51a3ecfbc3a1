"""The Python API: `Client`, the one-call functions and their keywords."""
