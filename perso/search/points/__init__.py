"""The search for a points chart: which items count, their whole points, and the bands of the total."""
