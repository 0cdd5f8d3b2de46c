"""Compiled inner loops. They see small integers and per-treatment sums, and always minimize."""
