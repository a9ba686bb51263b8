"""Give results their labels and CF attributes."""
