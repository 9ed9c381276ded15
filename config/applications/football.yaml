name: football
title: "Football: minutes to the first goals in the Champions League"
paper: Nekoukhou and others, on the bivariate Rayleigh-geometric distribution (in Persian; our copy lacks the title)
note: >-
  The printed β₁ and β₂ are exchanged relative to the columns of the paper's data table. 14 of the 37 pairs
  are ties, to which the model gives probability 0.
data:
  file: "lifedist:football.csv"
  columns: [x1, x2]
  source: Meintanis (2007)
models: [brg]
normal: true
printed: "lifedist:football_printed.csv"
