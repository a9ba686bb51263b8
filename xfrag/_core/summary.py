"""What users get of an `Estimate`: values, standard errors, intervals and draws."""

import numpy as np

from .arrays import Array
from .constraints import Constraints
from .estimate import Estimate
from .intervals import Interval


def summary(
    estimate: Estimate, constraints: Constraints, interval: Interval | None
) -> dict[str, Array]:
    """Return the fields "value" and "stderr", and for an interval "lower" and "upper"."""
    fields = {"value": estimate.value, "stderr": np.sqrt(estimate.variance)}
    if interval is not None:
        lower, upper = interval.limits(estimate, constraints)
        # The mean of a value that rests on a limit may lie beyond its central interval.
        fields["lower"] = np.minimum(lower, estimate.value)
        fields["upper"] = np.maximum(upper, estimate.value)
    return fields


def drawn(estimate: Estimate, constraints: Constraints, normals: Array) -> Array:
    """Turn standard normal numbers (n, draws, `n_normals`) into draws (n, draws, T) that obey."""
    gaussian = estimate.gaussian or estimate
    values = gaussian.value[:, None] + gaussian.errors(normals)
    if estimate.link is not None:
        return constraints.obeyed(estimate.link(values), estimate.variance[:, None])
    return constraints.obeyed(values, gaussian.variance[:, None])
