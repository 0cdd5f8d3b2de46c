"""Personalization trees: greedy, and optimal by exact search."""
