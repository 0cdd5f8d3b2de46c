"""The rule as an immutable value: its questions and leaves, and its edits, JSON and sentences."""
