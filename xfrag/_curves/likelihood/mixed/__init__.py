"""The mixed model: its basis, its likelihood, and the updates of its mean and variances."""
