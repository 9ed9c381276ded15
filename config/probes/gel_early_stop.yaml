name: gel_early_stop
title: "GEL: the paper's EM, started at the true values and stopped early"
paper: Babazadeh, Rezaei and Abdi
note: No real analysis can start at the truth. The question is only whether doing so gives the printed table.
distribution: gel
parameters:
  - {alpha: [0.5, 1, 2], beta: 1, p: 0.5}
  - {alpha: [0.5, 1.5], beta: 1, p: [0.3, 0.7]}
n: [50, 200, 500]
replicates: 2000
estimators:
  - {name: tolerance_1e-5, method: em_plain, options: {start: truth, tolerance: 1e-5}}
  - {name: tolerance_1e-3, method: em_plain, options: {start: truth, tolerance: 1e-3}}
  - {name: tolerance_1e-2, method: em_plain, options: {start: truth, tolerance: 1e-2}}
  - {name: tolerance_1e-1, method: em_plain, options: {start: truth, tolerance: 1e-1}}

tables:
  - name: gel_early_stop_table1
    title: GEL table 1 under early stopping
    printed: {file: "lifedist:gel_table1.csv", replicates: 10000}
    columns:
      mean_alpha: {measure: mean, parameter: alpha}
      mean_beta: {measure: mean, parameter: beta}
      mean_p: {measure: mean, parameter: p}
      median_iterations: {measure: median_iterations}
