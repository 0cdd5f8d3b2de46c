"""The estimators, a file for each, and the registry that shows them in the pages and the CLI."""
