"""The text of the parameters that several public functions share, written once.

In a docstring under `@with_parameters(CURVES)`, the line ``{data, var}`` stands for the entries of
those names. `help` and the manual both show the completed docstring.
"""

import re
import textwrap
from collections.abc import Callable
from typing import Any, TypeVar

Function = TypeVar("Function", bound=Callable[..., Any])

CURVES = """
data : Dataset or DataArray
    Curves on a shared coordinate, padded with NaN, or as a CF ragged array.
var : str, optional
    The variable. By default, each numeric variable that holds curves.
curve : str or list of str, optional
    The dimension that counts the curves, or several to pool. Any other dimension is treated
    label by label.
argument : str or DataArray, optional
    What the curves are a function of: a coordinate that all share, or a variable shaped like
    the values.
grid : int, array or str, optional
    The points of the result, or their number. By default the shared coordinate, else 51
    equally spaced points over the domain. The name of a variable shaped like the values,
    usually the argument, gives each curve at its own points, in the input's layout.
model : Model, optional
    Use this model instead of fitting one. It brings its own `using`, `neighbours`, `domain`
    and `transform`.
method : str, optional
    "auto", "likelihood", "AYesCE", "AYes", "ANoCE", "ANo", "PACE" or "KRAUS". The default is
    the model's own, else "auto", which takes "likelihood" unless held-out errors show
    "AYesCE" to be clearly better.
using : str or list of str, optional
    What else informs the curves: variables shaped like the values, which may have gaps of
    their own; a number or a category for each curve; or a dimension of labels.
neighbours : int or (int, int), optional
    How many curves on either side, or before and after, inform each curve.
domain : (low, high), optional
    The range of the argument that the model covers; None leaves an end to the data. Beyond
    the data, curves are carried on with growing errors. Points outside the domain are not
    used, with a warning.
transform : "log", "sqrt" or "asinh", or a dict of such by variable, optional
    The scale on which the curves are modelled. Results are on the scale of the data.
mean_bandwidth : float or duration, optional
    For the paper's methods and PACE: half the width of the kernel window of the mean. By
    default cross-validated.
covariance_bandwidth : float or duration, optional
    For the paper's methods and PACE: half the width of the kernel window of the covariance.
    By default cross-validated.
curve_bandwidth : float or duration, optional
    Half the width of the kernel window for single curves, with which AYes and AYesCE align.
    By default cross-validated.
shrinkage : float, optional
    For "likelihood": how many curves the prior covariance counts as.
n_basis : int, optional
    For "likelihood": the number of spline functions.
heavy_tails : bool, optional
    For "likelihood": whether outlying points and curves get less weight. By default they do,
    unless held-out errors show that they are the signal, as showers are in rain.
n_components : int, float or "gcv", optional
    For the paper's methods and PACE: a number, a fraction of variance, or (the default)
    cross-validated for each missing part.
ridge : float, optional
    For KRAUS: what is added to the diagonal. By default cross-validated.
max_steps : int, optional
    For the paper's methods: stop iterating after so many steps (the paper takes 3), and leave
    the rest NaN. By default, go on until the curve is whole.
max_gap : float or duration, optional
    Points further apart than this lie in separate observed intervals.
bounds : (low, high), or a dict of such by variable, optional
    Limits that the curves keep to. Either may be None.
monotone : "increasing" or "decreasing", optional
    The direction of the curves as the argument grows.
"""

SERIES = """
data : Dataset or DataArray
    Series or images along a dimension of time. Gaps are NaN, or absent stamps.
var : str, optional
    The variable to fill. By default, each numeric variable along `dim`.
dim : str
    The dimension of time, with dates, periods, durations or numbers as its coordinate.
period : duration or "year", or a list of them, optional
    The cycles, the main one first. By default a day for steps below a day, else a year. The
    week, and cycles that the data shows, such as the tides, need not be named.
tz : str, optional
    The time zone whose clock the cycles follow; by default that of the stamps. With `tz`,
    stamps without a zone are taken as UTC.
using : str or list of str, optional
    The variables that inform the fill, or a dimension whose labels inform each other. By
    default all other numeric variables; ``()`` for none. Other dimensions are filled label
    by label.
step : duration or pandas frequency, optional
    The step of the filled record, such as "1h", "B" or "SMS". By default the step, calendar
    and schedule that the stamps show. Along plain numbers, all durations are numbers.
transform : "log", "sqrt" or "asinh", or a dict of such by variable, optional
    The scale on which a variable is modelled. Fills are on the scale of the input.
space : str or pair of str, optional
    One or two dimensions along which values are alike by distance, such as ("lat", "lon") or
    "depth". Their coordinates give the spacing. Images may then be any distance apart, absent
    ones are put in only with `step`, and `using` is off unless it names variables.
mask : boolean array on space, or its name, optional
    Where values exist. By default the pixels with at least one reading, or those of a model.
bounds : (low, high), or a dict of such by variable, optional
    Limits that fills, intervals and draws keep to. Either may be None.
monotone : "increasing" or "decreasing", or a dict of such by variable, optional
    For counters. A gap is filled between the readings on its two sides. One across a reset
    is left open, with a warning.
"""


def with_parameters(shared: str) -> Callable[[Function], Function]:
    """Return a decorator that puts entries of `shared` into a function's docstring."""
    entries = {each.split()[0]: each for each in re.findall(r"(?m)^\w.*\n(?: .*\n)+", shared)}

    def text_of(line: re.Match[str]) -> str:
        indent, names = line.groups()
        return textwrap.indent("".join(entries[name] for name in names.split(", ")), indent)

    def completed(function: Function) -> Function:
        if function.__doc__:  # python -OO strips it.
            function.__doc__ = re.sub(r"(?m)^( *)\{([\w, ]+)\}\n", text_of, function.__doc__)
        return function

    return completed
