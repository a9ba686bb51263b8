"""A series taken alone: a mean, and a sum of Markov processes."""
