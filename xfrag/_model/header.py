"""What a model is about: its variable, its argument and its labels."""

from typing import Any, NamedTuple

import numpy as np

from .._labels.axis import Axis
from .._labels.results import fresh
from .._labels.variable import Label
from .._numerics.process import Process


class Header(NamedTuple):
    name: str
    axis: Axis
    #: The long names and units of the variable and of its argument.
    attrs: dict[str, str]
    argument_attrs: dict[str, str]
    #: The labels of each dimension that was fitted label by label.
    labels: dict[str, np.ndarray]


#: One for each label that had enough data; under () if there are no labels.
Processes = dict[Label, Process]


def descriptive(attrs: dict[Any, Any]) -> dict[str, str]:
    return {
        key: str(value)
        for key, value in fresh(attrs).items()
        if key in ("long_name", "units", "positive")
    }
