"""The estimators of Kneip and Liebl (2020)."""
