"""The parts of ``Choices``: a file for each thing that the Columns page asks about."""
