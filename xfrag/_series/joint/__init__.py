"""Series taken together: a periodic vector autoregression."""
