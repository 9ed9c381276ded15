seed: 7
plugins: [own.py]
laws:
  - name: inverted_exponential
    parameters: [alpha, lambda]
    cdf: 1 - (1 - exp(-lambda/x))^alpha
studies:
  - name: intervals
    distribution: inverted_exponential
    parameters: {alpha: 2, lambda: 1}
    n: 40
    replicates: 6
    level: 0.9
    censoring: {scheme: even, share: 0.2, group_size: 2}
    estimands: {reliability: sf(1)}
    estimators:
      - {name: wald, method: mle}
      - {name: log_wald, method: mle, interval: log_wald}
      - {name: profile, method: mle, interval: profile}
      - {name: bootstrap, method: mps, interval: bootstrap, resamples: 40}
      - quartiles
  - name: timed
    distribution: weibull
    parameters: {shape: 2, scale: 1}
    n: 30
    replicates: 6
    censoring: [{scheme: time, share: 0.3}, {scheme: random, share: 0.3}]
    estimands: {b10: ppf(0.1)}
    estimators: {method: mle, interval: bootstrap, resamples: 40}
applications:
  - name: times
    data: times.csv
    models: [weibull, inverted_exponential]
