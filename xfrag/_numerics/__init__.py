"""The mathematics, on plain arrays. Imports numpy and scipy only."""
