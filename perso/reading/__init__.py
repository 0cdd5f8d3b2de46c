"""From a file's bytes to a table, with an account of what was changed on the way."""
