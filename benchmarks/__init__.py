"""The figures of book/reference/benchmarks.md. Run ``python -m benchmarks``."""
