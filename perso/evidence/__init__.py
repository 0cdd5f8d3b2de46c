"""What a cohort's scores show: treatments compared, whether that differs by patient, and how far to trust it."""
