"""The numerics of curves."""
