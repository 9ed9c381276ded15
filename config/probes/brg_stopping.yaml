name: brg_stopping
title: "Bivariate Rayleigh-geometric: the profile EM and looser stopping rules"
paper: Nekoukhou and others
note: Ten times the paper's replicates, so that nearly all the Monte Carlo error in a comparison is the paper's.
distribution: brg
parameters:
  - {beta1: 2, beta2: 2, p: 0.25}
  - {beta1: 1, beta2: 2, p: 0.5}
  - {beta1: 2, beta2: 2, p: 0.75}
n: [25, 50, 75, 100]
replicates: 10000
estimators:
  - em
  - em_profile
  - {name: tolerance_1e-5, method: em_plain, options: {tolerance: 1e-5}}
  - {name: tolerance_1e-4, method: em_plain, options: {tolerance: 1e-4}}
  - {name: tolerance_1e-3, method: em_plain, options: {tolerance: 1e-3}}
  - {name: tolerance_1e-2, method: em_plain, options: {tolerance: 1e-2}}

tables:
  - name: brg_stopping_table1
    title: Bivariate table 1 under other stopping rules
    printed: {file: "lifedist:brg_table1.csv", replicates: 1000}
    columns:
      mean_beta1: {measure: mean, parameter: beta1}
      mean_beta2: {measure: mean, parameter: beta2}
      mean_p: {measure: mean, parameter: p}
      mse_beta1: {measure: mse, parameter: beta1}
      mse_beta2: {measure: mse, parameter: beta2}
      mse_p: {measure: mse, parameter: p}
      median_iterations: {measure: median_iterations}
