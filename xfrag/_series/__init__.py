"""The numerics of `fill`; docs/maths/series.md and blend.md have the equations."""
