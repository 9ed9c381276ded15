"""Yaghoubzadeh Shahrestani, Shadrokh and Yarmohammadi: the beta Weibull-geometric law.

law.py       The laws `bwg`, `bw`, `be` and `wg`, which the general solver fits.
stirling.py  Stirling polynomials, and a series for the moments.
"""

from lifedist.papers import BuiltInLaw

NUMBER = 4
LAWS = [
    BuiltInLaw("bwg", f"{__name__}.law:BWG"),
    BuiltInLaw("bw", f"{__name__}.law:BW", other_names=["beta_weibull"]),
    BuiltInLaw("be", f"{__name__}.law:BE", other_names=["beta_exponential"]),
    BuiltInLaw("wg", f"{__name__}.law:WG", other_names=["weibull_geometric"]),
]
