"""Whole runs, from a cohort and settings to a result. The pages and the CLI both call these."""
