"""The regression of whole curves on covariates, and its error. See docs/maths/effects.md."""
