"""Every law under every design, and a few of the values that each draws."""

import numpy as np

LAWS = [
    {"name": "closed_form", "parameters": ["a", "b"], "sf": "(1 + x/b)^-a"},
    {"name": "solved", "parameters": ["a"], "sf": "(1 + a*x/(1 + a)) * exp(-a*x)"},
]
POINTS = {
    "gel": (0.5, 1, 0.3),
    "el": (2, 0.3),
    "ge": (1.5, 2),
    "brg": (1, 2, 0.5),
    "urg": (2, 0.5),
    "half_logistic": (1, 2),
    "bwg": (2, 1.5, 1.2, 0.7, 0.4),
    "bw": (2, 1.5, 1.2, 0.7),
    "be": (2, 1.5, 0.7),
    "wg": (1.2, 0.7, 0.4),
    "gamma3": (3, 1, 10),
    "hirose_gamma": (10, 1, 0.4),
    "gamma": (2.5, 2),
    "weibull": (2, 1),
    "exponential": (2,),
    "lognormal": (0.5, 0.8),
    "loglogistic": (3, 2),
    "scipy.invgauss": (0.8, 0, 1),
    "closed_form": (3, 2),
    "solved": (1.5,),
    "lomax": (1.5, 1),
}
DESIGNS = [
    "complete",
    *({"scheme": scheme, "share": 0.4} for scheme in ("first", "middle", "last", "even", "time", "random")),
    {"scheme": "time", "at": 1.5},
    {"removed": [2, 0, 3, 0, 0]},
    {"removed": [2, 0, 3, 0, 0], "group_size": 3},
    {"scheme": "even", "share": 0.4, "group_size": 2},
    {"group_size": 2},
]


def studies(family):
    for i, (name, point) in enumerate(POINTS.items()):
        yield {
            "name": f"study{i}",
            "distribution": name,
            "parameters": dict(zip(family(name).names(), point, strict=True)),
            "n": 10,
            "replicates": 1,
            "censoring": DESIGNS if family(name).dimension == 1 else [],
        }


def digest(x):
    """One number that every value of two samples, and its place, enters."""
    x = np.ravel(x)
    return float(np.log1p(x) @ np.sqrt(np.arange(1, len(x) + 1)))
