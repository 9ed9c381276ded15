# Not in the default run:
# snakemake --cores all --config results=results-intervals studies=config/studies/gel_intervals.yaml applications=[]
name: gel_intervals
title: Confidence intervals for the GEL parameter p
note: >-
  The estimate of p is often exactly 1, where it has no standard error and so no Wald interval. The Wald and log-Wald
  rows therefore describe only the other replicates, which the column `used` counts.
distribution: gel
parameters:
  - {alpha: 1.5, beta: 1, p: [0.3, 0.7]}
  - {alpha: 0.5, beta: 1, p: 0.5}
n: [50, 200]
replicates: 2000
estimators:
  - {name: wald, title: Wald, method: em}
  - {name: log_wald, title: log-Wald, method: em, interval: log_wald}
  - {name: profile, title: profile likelihood, method: em, interval: profile}
  - {name: bootstrap, title: percentile bootstrap, method: em, interval: bootstrap, resamples: 499}

tables:
  - name: gel_intervals_p
    title: Coverage and mean width of 95% intervals for p
    columns:
      cover_p: {measure: cover, parameter: p}
      width_p: {measure: width, parameter: p}
