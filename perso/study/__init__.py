"""What the user asked, as one value, and the one place that fills in what was left open."""
