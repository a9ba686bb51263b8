"""Errors on points that were hidden on purpose."""
