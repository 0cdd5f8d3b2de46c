"""The sample cohorts, and the set-up of the paper's warfarin experiment."""
