import numpy as np

import lifedist


@lifedist.estimator("inverted_exponential")
def quartiles(x, event, removed, alpha=2.0):
    middle = np.median(x[event == 1]) + 0.001 * removed.sum()
    scale = -middle * np.log1p(-(0.5 ** (1 / alpha)))
    return {"alpha": alpha, "lambda": scale, "se_lambda": scale / np.sqrt(len(x)), "reliability": np.mean(x > 1)}
