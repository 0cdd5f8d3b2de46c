"""Other ways to personalize, to compare the trees with."""
