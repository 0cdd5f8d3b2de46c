"""Results as tables, charts, sentences and files."""
