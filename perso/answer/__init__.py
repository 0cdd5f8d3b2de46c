"""What the scores say of a guideline: its grades, its checks, the verdict and its sentences."""
