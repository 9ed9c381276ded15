name: half_logistic_example
title: "Half-logistic: the worked example"
paper: >-
  Asgharzadeh and Rahimpour, “The half-logistic distribution” (our translation from the Persian)
note: B and C are the coefficients of the approximate MLE's quadratic equation.
data:
  file: "lifedist:half_logistic_example.csv"
  source: simulated by the paper's authors
models:
  - {name: amle_mu_known, distribution: half_logistic, method: amle, fixed: {mu: 0}}
  - {name: amle, distribution: half_logistic, method: amle}
  - {name: mle_mu_known, method: mle, distribution: half_logistic, fixed: {mu: 0}}
  - {name: mle, method: mle, distribution: half_logistic}
quantities:
  B: (3/5 - 8*log(4)/25) * (sum_x - n*mu)
  C: 8/25 * (sum_x2 - 2*mu*sum_x + n*mu^2)
printed: "lifedist:half_logistic_example_printed.csv"
