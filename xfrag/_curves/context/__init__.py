"""What other variables and neighbouring curves say about a curve."""
