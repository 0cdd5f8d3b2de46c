"""The rule as an immutable value: its questions and leaves, and its JSON, sentences and diagram."""
