"""How `fill`, `fit_series` and `validate_series` are carried out."""
