"""The table of methods: how each is fitted, how it reconstructs, and what it takes."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

from .comparison.kraus import RidgeRegression, fit_pointwise
from .comparison.pace import Pace
from .data.survey import Survey
from .likelihood.compiled import CompiledIntegral, CompiledMean
from .likelihood.conditional import ConditionalMean
from .likelihood.fit import fit_likelihood
from .likelihood.integral import ConditionalIntegral
from .paper.expansion import Expansion
from .paper.moments import fit_smoothed
from .predictor import MakePredictor, NeedsSums, Options, Predictor
from .process import Process

MakeIntegral = Callable[[Process, float, float], Predictor]


class Method(NamedTuple):
    #: Gets the predictor too, so that it can calibrate its errors.
    fit: Callable[[Survey, Options, MakePredictor], Process | NeedsSums]
    predictor: MakePredictor
    #: The fields of `Options` that it can use.
    takes: tuple[str, ...] = ()
    #: Whether all curves must share one coordinate.
    shared_only: bool = False
    #: Whether it can use other variables and neighbouring curves.
    takes_context: bool = False
    #: A faster predictor of values and variances alone, which takes a while to start.
    for_many: MakePredictor | None = None
    #: A predictor of integrals from `low` to `high` that spares the work of whole curves.
    integral: MakeIntegral | None = None
    integral_for_many: MakeIntegral | None = None


_EXPANSION = ("mean_bandwidth", "covariance_bandwidth", "n_components")


def _paper(aligned: bool, conditional: bool) -> Method:
    predictor = partial(Expansion, aligned=aligned, conditional=conditional)
    smoothing = ("curve_bandwidth",) if aligned else ()
    return Method(fit_smoothed, predictor, (*_EXPANSION, "max_steps", *smoothing))


METHODS = {
    "likelihood": Method(
        fit_likelihood,
        ConditionalMean,
        ("shrinkage", "n_basis", "heavy_tails"),
        takes_context=True,
        for_many=CompiledMean,
        integral=ConditionalIntegral,
        integral_for_many=CompiledIntegral,
    ),
    "AYesCE": _paper(aligned=True, conditional=True),
    "AYes": _paper(aligned=True, conditional=False),
    "ANoCE": _paper(aligned=False, conditional=True),
    "ANo": _paper(aligned=False, conditional=False),
    "PACE": Method(fit_smoothed, Pace, _EXPANSION),
    "KRAUS": Method(fit_pointwise, RidgeRegression, ("ridge",), shared_only=True),
}

#: The request to choose a method, and the two that it chooses from. It is no method itself.
AUTO = "auto"
DEFAULT = "likelihood"
RIVAL = "AYesCE"
