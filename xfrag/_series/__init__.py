"""Gaps in time series, filled as one periodically correlated process."""
