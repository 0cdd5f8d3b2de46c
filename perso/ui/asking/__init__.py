"""The widgets of the Columns page, a file for each of its parts."""
