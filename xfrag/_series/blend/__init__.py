"""Several fills of the same gaps, weighted by their errors on held-out gaps."""
