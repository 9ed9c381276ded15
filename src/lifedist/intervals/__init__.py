"""Confidence intervals. Each kind is a function `interval(fits, request)`, listed in `INTERVALS`.

It gives the lower and the upper ends of every target of the fits, as `contract.py` describes.
"""

from lifedist.intervals.bootstrap import bootstrap
from lifedist.intervals.contract import Interval
from lifedist.intervals.profile import profile
from lifedist.intervals.wald import log_wald, returned_or_wald, wald

# By the name that users give. None is the default.
INTERVALS: dict[str | None, Interval] = {
    None: returned_or_wald,
    "wald": wald,
    "log_wald": log_wald,
    "profile": profile,
    "bootstrap": bootstrap,
}
