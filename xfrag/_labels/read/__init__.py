"""Find what a Dataset holds, and read it in any layout."""
