results: results-bayes
studies:
  - name: hybrid
    distribution: ge
    parameters: {alpha: 2, beta: 1}
    n: [30, 60]
    censoring: {scheme: even, share: 0.3, stop_by: 2.5, least_failures: 10}
    replicates: 2000
    estimands: {reliability: sf(1)}
    estimators:
      - mle
      - {name: vague, method: bayes, interval: hpd, options: {prior: 1/(alpha*beta)}}
      - name: linex
        method: bayes
        options:
          prior: alpha^3*exp(-4*alpha/true_alpha) * beta^3*exp(-4*beta/true_beta)
          loss: {linex: 0.5}
    tables:
      - {name: table1, measures: [bias, mse, cover], errors: note}
applications: []
