"""Are the Bayes fits that are called converged near a long, independent Monte Carlo run?

The run is a tempered sequential Monte Carlo sampler (Del Moral, Doucet and Jasra, 2006), whose particles
then go on as Metropolis chains. It shares only the likelihood with lifedist, which other tests check.
"""

import argparse
import time
import zlib
from pathlib import Path

import numpy as np
import yaml
from scipy.special import expit, logit

import lifedist
from lifedist.distributions import registry
from lifedist.estimators import general
from lifedist.estimators.criteria import likelihood
from lifedist_engine.optimisers.records import Samples
from lifedist_workflow.config.laws import LawDefinition

LAWS = Path(__file__).parent / "cases" / "laws" / "laws.yaml"
CACHE = Path(__file__).parents[1] / ".optima_cache" / "posteriors"
# The shape and the rate of the gamma prior of a parameter's distance from its lower end.
PRIORS = {"gamma(0.001, 0.001)": (0.001, 0.001), "gamma(1, 0.1)": (1, 0.1)}
# A fit is far from the run if a mean is off by 0.1 posterior standard deviations, or if the probability
# beyond an end of its 95% interval is off by 0.01.
FAR = np.array([0.1, 0.01])
LEVELS = np.linspace(0, 1, 401)


def prior_formula(family, shape, rate):
    """Flat between two ends, and normal with a standard deviation of 100 without any."""
    factors = []
    for p in family.parameters:
        if p.low == -np.inf:
            factors.append(f"exp(-{p.name}^2/20000)")
        elif p.high == np.inf:
            factors.append(f"({p.name} - {p.low})^({shape} - 1)*exp(-{rate}*{p.name})")
    return "*".join(factors) or "1"


def to_real(p, value):
    if p.low == -np.inf:
        return np.arcsinh(value)
    return np.log(value - p.low) if p.high == np.inf else logit((value - p.low) / (p.high - p.low))


def from_real(p, z, shape, rate):
    """The parameter, and the log prior density of z."""
    if p.low == -np.inf:
        return np.sinh(z), np.log(np.cosh(z)) - np.sinh(z) ** 2 / 20000
    if p.high == np.inf:
        return p.low + np.exp(z), shape * z - rate * np.exp(z)
    return p.low + (p.high - p.low) * expit(z), np.log(expit(z) * expit(-z))


def propose(z, others, random):
    """Normal steps and their log Hastings ratios. Each slice of a ridge has its own covariance."""
    j = random.integers(z.shape[1])
    others = others[np.argsort(others[:, j])]
    cuts = (len(others) * np.array([0.01, 0.03, 0.1, 0.25, 0.5, 0.75, 0.9, 0.97, 0.99])).astype(int)
    covariances = np.array([np.atleast_2d(np.cov(part.T)) for part in np.split(others, cuts)])
    roots = np.linalg.cholesky(covariances + 1e-10 * np.eye(z.shape[1]) * (1e-4 + covariances))
    roots *= random.choice([3, 1.5, 0.7, 0.2])
    log_volumes = np.linalg.slogdet(roots)[1]

    here, normal = np.searchsorted(others[cuts, j], z[:, j]), random.standard_normal(z.shape)
    step = np.einsum("nij,nj->ni", roots[here], normal)
    there = np.searchsorted(others[cuts, j], (z + step)[:, j])
    back = np.einsum("nij,nj->ni", np.linalg.inv(roots)[there], step)
    return z + step, (normal**2 - back**2).sum(axis=1) / 2 + log_volumes[here] - log_volumes[there]


@np.errstate(all="ignore")
def long_run(family, truth, x, shape, rate, particles=4000, sweeps=300):
    """Draws from the posterior, a row each. They are tempered from a wide normal law around the truth."""
    random, objective = np.random.default_rng(1), likelihood(Samples(x[None]))
    centre = np.array([to_real(p, value) for p, value in zip(family.parameters, truth, strict=True)])

    def evaluate(z):
        parts = [from_real(p, column, shape, rate) for p, column in zip(family.parameters, z.T, strict=True)]
        params = np.column_stack([value for value, _ in parts])
        posterior = general.evaluate(family, objective, params[None])[0] + sum(prior for _, prior in parts)
        wide = -np.square((z - centre) / 3).sum(axis=1) / 2
        return np.column_stack([z, params, wide, np.nan_to_num(posterior - wide, nan=-1e300, neginf=-1e300)])

    def move(state, power):
        """Each half of the particles moves with steps that are shaped by the other half."""
        first, second = np.split(state[random.permutation(particles)], 2)
        for _ in range(2):
            trial, log_ratio = propose(first[:, : len(centre)], second[:, : len(centre)], random)
            trial = evaluate(trial)
            gain = (trial[:, -2:] - first[:, -2:]) @ [1, power] + log_ratio
            accepted = gain > np.log(random.random(len(gain)))
            first, second = second, np.where(accepted[:, None], trial, first)
        return np.concatenate([first, second])

    state, power = evaluate(centre + 3 * random.standard_normal((particles, len(centre)))), 0.0
    while power < 1:
        step, gains = 1 - power, state[:, -1] - state[:, -1].max()
        while np.exp(step * gains).sum() < 0.5 * (gains > -1e12).sum():
            step /= 1.5
        weights = np.exp(step * gains)
        state, power = state[random.choice(particles, particles, p=weights / weights.sum())], power + step
        for _ in range(12):
            state = move(state, power)
    draws = []
    for sweep in range(sweeps):
        state = move(state, 1)
        if sweep >= sweeps // 3 and sweep % max(sweeps // 1500, 2) == 0:
            draws.append(state[:, len(centre) : -2])
    return np.concatenate(draws)


def summary_of_run(family, truth, x, prior, sweeps):
    """The means, the standard deviations and the quantiles at LEVELS, a row each."""
    path = CACHE / f"{zlib.crc32(repr((family.name, x.tolist(), prior, sweeps)).encode()):08x}.npy"
    if not path.exists():
        draws = long_run(family, truth, x, *prior, sweeps=sweeps)
        CACHE.mkdir(parents=True, exist_ok=True)
        np.save(path, [draws.mean(axis=0), draws.std(axis=0), *np.quantile(draws, LEVELS, axis=0)])
    return np.load(path)


def errors_of(fit, law, x, prior):
    """The largest error of a mean, and of the probability beyond an interval's end.

    Where they seem large, the run is repeated at 10 and 100 times the length, since it has errors too.
    """
    for sweeps in (300, 3000, 30_000):
        mean, sd, *quantiles = summary_of_run(type(law), list(law.params.values()), x, prior, sweeps)
        pairs = zip(fit.intervals.values(), np.transpose(quantiles), strict=True)
        below = np.array([np.interp(ends, own, LEVELS) for ends, own in pairs])
        errors = np.array(
            [np.max(abs(list(fit.params.values()) - mean) / sd), abs(below - [0.025, 0.975]).max()]
        )
        if (errors <= FAR).all():
            break
    return errors


def cases(file, names, sizes, seed):
    config = yaml.safe_load(Path(file).read_text(encoding="utf-8"))
    for definition in config["laws"]:
        LawDefinition.model_validate(definition).register()
    for study in config["studies"]:
        if not names or study["distribution"] in names:
            law = registry.family(study["distribution"])(**study["parameters"])
            for n in sizes:
                for label, prior in PRIORS.items():
                    random = np.random.default_rng([seed, zlib.crc32(f"{law.name} {n} {label}".encode())])
                    yield law, law.rvs(n, random), label, prior


def main():
    parser = argparse.ArgumentParser("posteriors", description=__doc__)
    parser.add_argument("file", nargs="?", default=LAWS, help="laws, and studies that give their points")
    parser.add_argument("--laws", nargs="+", metavar="NAME", help="only these laws")
    parser.add_argument("--n", nargs="+", type=int, default=[20, 100], help="the sample sizes")
    parser.add_argument("--seed", type=int, default=1)
    args = parser.parse_args()
    errors, count = [], 0
    for law, x, label, prior in cases(args.file, args.laws, args.n, args.seed):
        family, began, count = type(law), time.process_time(), count + 1
        fit = lifedist.fit(law.name, x, "bayes", prior=prior_formula(family, *prior))
        line = f"{law.name:18} {len(x):4} {label:20} {time.process_time() - began:5.2f} s {fit.iterations:7}"
        if fit.status == "converged":
            errors.append(own := errors_of(fit, law, x, prior))
            line += f"  mean {own[0]:.3f}, tail {own[1]:.4f}{'' if (own <= FAR).all() else '  FAR'}"
        print(f"{line}  {fit.message}", flush=True)
    far = sum(not (own <= FAR).all() for own in errors)
    print(f"{len(errors)} of {count} fits converged, and {far} of those are far from the long run.")
    for name, own in zip(("a mean", "a tail's probability"), np.transpose(errors), strict=True):
        print(f"The error of {name} has the median {np.median(own):.4f} and the maximum {own.max():.4f}.")
    return bool(far)


if __name__ == "__main__":
    raise SystemExit(main())
