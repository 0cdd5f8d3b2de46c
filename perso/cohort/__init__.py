"""From a file to a cohort: reading, column types and roles, and encoding for the learners."""
