# It is too slow for the default run. To run it alone:
# snakemake --cores all --config results=results-bwg studies=config/studies/bwg.yaml 'applications=[]'
name: bwg
title: Beta Weibull-geometric distribution
paper: >-
  Yaghoubzadeh Shahrestani, Shadrokh and Yarmohammadi, “Stirling polynomials and a new generalization
  of the Weibull-geometric distribution” (our translation from the Persian)
note: >-
  The paper has no simulation, so this grid is ours. The first point is the one whose moments it prints, and the second
  is its fit to the 63 glass fibres. The likelihood is unbounded through a spike at the largest value, which is no
  estimate; the estimate is the highest regular maximum that a search finds, and it need not exist.
distribution: bwg
parameters:
  - {alpha: 4, beta: 1, a: 1, b: 2, theta: 0.5}
  - {alpha: 9.512, beta: 0.416, a: 0.52, b: 2.894, theta: 0.857}
n: [63, 250, 1000]
replicates: 200
estimators: {method: mle, title: MLE, options: {search: true}}
target_mcse: 0.1

tables:
  - name: bwg_existence
    title: "Beta Weibull-geometric: how often the maximum exists"
    columns:
      interior_maximum: {measure: converged_share}
      median_alpha: {measure: median, parameter: alpha}
      median_b: {measure: median, parameter: b}
      median_theta: {measure: median, parameter: theta}
    note: The medians are over the samples that have a maximum.
