name: gamma3
title: Three-parameter gamma distribution
paper: >-
  Seyedmousavi and Habibi Rad, “Statistical inference on the parameters of the three-parameter gamma distribution,
  based on complete and progressively type-II censored data” (our translation from the Persian)
note: >-
  The paper mentions a simulation and prints no table, so this grid is ours. The estimate is the interior local
  maximum of the likelihood, which need not exist.
distribution: gamma3
parameters: {shape: [3, 8], scale: 1, threshold: 10}
n: [50, 100]
censoring:
  - complete
  - {scheme: first, share: 0.25}
  - {scheme: last, share: 0.25}
replicates: 1000
estimators: {method: mle, title: MLE}
target_mcse: 0.1

tables:
  - name: gamma3_existence
    title: "Three-parameter gamma: how often the maximum exists"
    columns:
      maximum_exists: {measure: converged_share}
      median_shape: {measure: median, parameter: shape}
      median_scale: {measure: median, parameter: scale}
      median_threshold: {measure: median, parameter: threshold}
    note: Nearly symmetric samples give huge shapes, so medians say more than means.
