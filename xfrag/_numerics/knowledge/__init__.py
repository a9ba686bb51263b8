"""What users know of their curves, and the intervals that respect it."""
