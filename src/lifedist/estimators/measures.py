"""The names of the performance measures."""

from lifedist.estimators.records import STATUS_NAMES, USED_STATUSES

OF_ESTIMATES = ("mean", "median", "bias", "rbias", "empse", "mse", "rmse", "mae", "mre", "medae")
OF_ERRORS = ("modelse", "relerror", "cover", "becover", "width")
RANKED = ("mse", "mae")
SHARES = tuple(f"{status}_share" for status in STATUS_NAMES)
LEFT_OUT = SHARES[len(USED_STATUSES) :]
# What a study looks for in the fits of each scenario's first replicates.
CHECKS, CHECKED_REPLICATES = ("missed", "switched", "invalid"), 200
CHECK_SHARES = tuple(f"{check}_share" for check in CHECKS)
# These belong to a fit as a whole, and are repeated for each parameter.
OF_FITS = (*SHARES, *CHECK_SHARES, "median_iterations")
PROPORTIONS = ("cover", "becover", *SHARES, *CHECK_SHARES)
MEASURES = (*OF_ESTIMATES, *OF_ERRORS, *OF_FITS)
OF_PAIRS = {
    "empcov": "simulated covariance of the estimates",
    "obscov": "median inverse observed information of the interior fits",
    "infocov": "inverse of the mean observed information",
    "expcov": "inverse expected information at the true values",
}
