"""`Model`, and its file."""
