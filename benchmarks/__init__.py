"""Validation and speed studies. Each is run as `python -m benchmarks.NAME`, and writes to
`results/benchmarks`.
"""
