"""Influence values become estimates, intervals and tests. Arrays only."""
