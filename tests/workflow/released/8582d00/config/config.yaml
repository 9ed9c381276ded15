seed: 11
laws:
  - name: inverted_exponential
    parameters: [alpha, lambda]
    cdf: 1 - (1 - exp(-lambda/x))^alpha
studies:
  - name: hybrid
    distribution: ge
    parameters: {alpha: 2, beta: 1}
    n: 30
    replicates: 6
    censoring:
      - {name: stopped, scheme: even, share: 0.3, stop_by: 2.5, least_failures: 10}
      - {name: adaptive, scheme: even, share: 0.3, adapt_at: 0.8}
    estimands: {reliability: sf(1)}
    estimators:
      - mle
      - {name: vague, method: bayes, interval: hpd, options: {prior: 1/(alpha*beta)}}
      - name: linex
        method: bayes
        options:
          prior: alpha^3*exp(-4*alpha/true_alpha) * beta^3*exp(-4*beta/true_beta)
          loss: {linex: 0.5}
  - name: paper
    distribution: inverted_exponential
    parameters: {alpha: 2, lambda: 1}
    n: 60
    replicates: 40
    keep_samples: false
    estimators: [mle, mps]
    tables:
      - name: table1
        measures: [bias, mse, dabs, dmax]
        printed: {file: table1.csv, replicates: 1000}
applications: []
