"""Arrays in, a tree's shape out: greedy, exact, by MIP or within a capacity. No table and no label is known here."""
