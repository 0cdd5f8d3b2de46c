"""A table and its columns' roles become a cohort, checked and encoded for the learners."""
