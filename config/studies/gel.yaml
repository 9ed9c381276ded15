name: gel
title: Generalized exponential-logarithmic distribution
paper: Babazadeh, Rezaei and Abdi
note: >-
  em estimates all three parameters, and reports the maximum that it reaches from starting values taken from
  the data. em_p_known holds p at its true value.
distribution: gel
parameters:
  - {alpha: [0.5, 1, 2], beta: 1, p: 0.5}
  - {alpha: [0.5, 1.5], beta: 1, p: [0.3, 0.7]}
n: [50, 200, 500]
replicates: 10000
estimators:
  - em
  - {name: em_p_known, method: em, known: [p]}

tables:
  - name: gel_table1
    title: "GEL table 1: means of the estimates"
    printed: {file: "lifedist:gel_table1.csv", replicates: 10000}
    columns:
      mean_alpha: {measure: mean, parameter: alpha}
      mean_beta: {measure: mean, parameter: beta}
      mean_p: {measure: mean, parameter: p}
      median_alpha: {measure: median, parameter: alpha}
    note: >-
      At n = 50 the mean of alpha depends on where a fit is declared to have no maximum (ln p = -40), so its
      median stands beside it.
  - name: gel_table2
    title: "GEL table 2: covariance from the observed information"
    printed:
      file: "lifedist:gel_table2.csv"
      replicates: 10000
      damage: five decimals in a table printed to four, so our copy has probably gained a zero
    columns:
      var_alpha: {measure: obscov, parameter: alpha}
      var_beta: {measure: obscov, parameter: beta}
      var_p: {measure: obscov, parameter: p}
      cov_alpha_beta: {measure: obscov, parameter: [alpha, beta]}
      cov_alpha_p: {measure: obscov, parameter: [alpha, p]}
      cov_beta_p: {measure: obscov, parameter: [beta, p]}
    beside: empcov
  - name: gel_table3
    title: "GEL table 3: covariance from the expected information"
    printed: {file: "lifedist:gel_table3.csv", replicates: 10000}
    columns:
      var_alpha: {measure: expcov, parameter: alpha}
      var_beta: {measure: expcov, parameter: beta}
      var_p: {measure: expcov, parameter: p}
      cov_alpha_beta: {measure: expcov, parameter: [alpha, beta]}
      cov_alpha_p: {measure: expcov, parameter: [alpha, p]}
      cov_beta_p: {measure: expcov, parameter: [beta, p]}
    beside: empcov

curves:
  - name: gel_density_hazard
    title: Density and hazard of the GEL distribution
    distribution: gel
    functions: [pdf, hazard]
    parameters:
      - {alpha: 0.5, beta: 1, p: [0.3, 0.5, 0.7]}
      - {alpha: [1, 1.5], beta: 1, p: 0.5}
      - {alpha: 1.5, beta: 1, p: 0.3}
    up_to: 3
