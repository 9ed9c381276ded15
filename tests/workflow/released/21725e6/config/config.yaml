seed: 7
plugins: [config/lomax.py]
studies:
  - name: lomax
    distribution: lomax
    parameters: {shape: 1.5, scale: 1}
    n: 200
    replicates: 8
    estimators: [mle, moments]
  - name: censored
    distribution: weibull
    parameters: {shape: 2, scale: 1}
    n: 20
    censoring: {scheme: even, share: 0.25}
    replicates: 8
