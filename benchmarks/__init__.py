"""Measurements of accuracy, coverage and speed. docs/benchmarks.md gives their results."""
