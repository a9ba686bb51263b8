"""Quantities that are no plain numbers: angles, counters, and those that rest on a limit."""
