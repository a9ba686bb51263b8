"""The numerics of `fill` with `space=`, for one tile of a cube (T, Y, X)."""
