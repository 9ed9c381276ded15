name: glass_fibres
title: Strengths of glass fibres
paper: >-
  Yaghoubzadeh Shahrestani, Shadrokh and Yarmohammadi, “Stirling polynomials and a new generalization
  of the Weibull-geometric distribution” (our translation from the Persian)
note: >-
  The likelihoods of bw and bwg are unbounded for any complete sample, through a spike at the largest value. The spike is
  no estimate; the estimate is the highest regular maximum, if there is one. The printed b of bw is lost in our copy.
data:
  file: "lifedist:glass_fibres.csv"
  source: Smith and Naylor (1987)
models: [bwg, bw, be, ge]
tests:
  - [ge, bwg]
  - [be, bwg]
  - [bw, bwg]
printed:
  file: "lifedist:glass_fibres_printed.csv"
  damage: the printed BIC does not follow from the AIC beside it, so our copy has probably changed digits

curves:
  - name: bwg_density_hazard
    title: Density and hazard of the beta Weibull-geometric distribution
    distribution: bwg
    functions: [pdf, hazard]
    parameters:
      - {alpha: 4, beta: 1, a: 1, b: 2, theta: 0.5}
      - {alpha: 0.8, beta: 1, a: 0.8, b: 1, theta: 0.3}
      - {alpha: 2, beta: 0.7, a: 0.2, b: 0.6, theta: 0.1}
      - {alpha: 0.9, beta: 1, a: 4, b: 1.5, theta: 0.8}
      - {alpha: 2, beta: 0.6, a: 1, b: 1, theta: 0.95}
    up_to: 2.5
