name: half_logistic
title: Half-logistic distribution
paper: >-
  Asgharzadeh and Rahimpour, “The half-logistic distribution” (our translation from the Persian)
note: >-
  The paper's program takes μ = 0 as known in the approximate MLE (AMLE), although its formulas estimate it. The exact
  MLE is not in the paper.
distribution: half_logistic
parameters: {mu: 0, sigma: 1}
n: [3, 5, 7, 10]
replicates: 10000
estimators:
  - {method: moments, title: method of moments}
  - {name: amle_mu_known, title: AMLE with μ known, method: amle, known: [mu]}
  - {name: mle_mu_known, title: MLE with μ known, method: mle, known: [mu]}

tables:
  - name: half_logistic_table1
    title: "Half-logistic table 1: mean squared error of σ"
    printed: {file: "lifedist:half_logistic_table1.csv", replicates: 10000}
    across: [n]
    digits: 4
    errors: note
    columns:
      mse_moments: {measure: mse, parameter: sigma, estimator: moments}
      mse_amle: {measure: mse, parameter: sigma, estimator: amle_mu_known}
      mse_mle: {measure: mse, parameter: sigma, estimator: mle_mu_known}

curves:
  - name: half_logistic_functions
    title: Density, distribution function and hazard of the standard half-logistic distribution
    distribution: half_logistic
    functions: [pdf, cdf, hazard]
    parameters: {mu: 0, sigma: 1}
    up_to: 6
