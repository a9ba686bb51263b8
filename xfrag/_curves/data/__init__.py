"""Curves, and what the passes collect from them."""
