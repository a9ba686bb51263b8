"""The prior covariance: a weighted sum of kernels, in a basis of the right size."""
