"""What curves, series and cubes share: the `Estimate`, and all that is made from it."""
