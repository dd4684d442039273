"""The cases of benchmark.py that read public data."""
