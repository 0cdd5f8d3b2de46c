"""The kinds of treatment and of outcome. Each answers the same few questions, in its own file."""
