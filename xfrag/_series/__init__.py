"""The numerics of `fill`; docs/maths/series.md has the equations."""
