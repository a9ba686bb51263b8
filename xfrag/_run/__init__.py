"""The passes over the data, and the work on blocks."""
