"""From labelled Datasets to blocks of curves, and back."""
