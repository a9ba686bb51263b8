"""Sizes past which a call is refused at once, before it can exhaust memory."""

GRID_POINTS = 1_000_000
COVARIANCE_POINTS = 4096
MODEL_POINTS = 2048
VALUES_IN_MEMORY = 1_000_000_000
CURVE_VALUES = 20_000_000
PERIODS = 5_000_000
#: A folded table may have this many cells for each stamp, or any number up to the second.
CELLS_PER_STAMP, FEW_CELLS = 200, 10_000_000
BASIS_FUNCTIONS = 128
#: The steps of a series, once those without a row are put in.
STEPS = 200_000_000
#: The labels that are filled one by one. A call lists them all, even if it is lazy.
SERIES_LABELS = 10_000_000
NEIGHBOURS = 30
CATEGORIES = 500
#: The groups and features of an average, times the functions of its basis.
COEFFICIENTS = 6000
#: The tiles of a cube, over all of its labels.
TILES = 1_000_000
#: No block holds more values than this, going in or coming out, unless one curve does.
BLOCK_VALUES = 2**22


def check(what: str, size: int, limit: int, fix: str) -> None:
    if size > limit:
        raise ValueError(f"{what} is {size:,}, above the limit of {limit:,}; {fix}.")
