name: brg
title: Bivariate Rayleigh-geometric distribution
paper: Nekoukhou and others, on the bivariate Rayleigh-geometric distribution (in Persian; our copy lacks the title)
note: >-
  EM (em) is computed by Newton steps, and runs to the maximum. Plain EM (em_plain) is the paper's iteration, with p
  updated in the same step: it starts all three parameters at 0.5 and stops when the log-likelihood changes by less
  than 1e-5. It stops just short of p = 1, so its boundary fits are those heading there, and the figure of the
  estimates shows them in its last bin. The printed means agree with ours, but the printed MSEs are lower, most of all
  at small n, and we have not found why. The paper does not say exactly what its iterations count.
distribution: brg
parameters:
  - {beta1: 2, beta2: 2, p: 0.25}
  - {beta1: 1, beta2: 2, p: 0.5}
  - {beta1: 2, beta2: 2, p: 0.75}
n: [25, 50, 75, 100]
replicates: 1000
estimators:
  - {method: em, title: EM}
  - {method: em_plain, title: plain EM}

tables:
  - name: brg_table1
    title: "Bivariate table 1: means, mean squared errors and iterations"
    printed: {file: "lifedist:brg_table1.csv", replicates: 1000}
    across: [measure, parameter]
    digits: 3
    errors: note
    columns:
      mean_beta1: {measure: mean, parameter: beta1}
      mean_beta2: {measure: mean, parameter: beta2}
      mean_p: {measure: mean, parameter: p}
      mse_beta1: {measure: mse, parameter: beta1}
      mse_beta2: {measure: mse, parameter: beta2}
      mse_p: {measure: mse, parameter: p}
      median_iterations: {measure: median_iterations, estimator: em_plain}

curves:
  - name: brg_density
    title: Joint density of the bivariate Rayleigh-geometric distribution
    distribution: brg
    parameters:
      - {beta1: 2, beta2: 2, p: 0.25}
      - {beta1: 1, beta2: 2, p: 0.5}
      - {beta1: 2, beta2: 2, p: 0.75}
    up_to: 1.4
