name: gel
title: Generalized exponential-logarithmic distribution
paper: >-
  Babazadeh, Rezaei and Abdi, “A new generalized exponential-logarithmic lifetime distribution”
  (our translation from the Persian)
note: >-
  Each of the three tables is given twice: as its caption promises, and as the paper appears to have computed it.
  The paper appears to have kept p within 0.1 of its true value. That, like EM with p known, needs the true p, and so
  cannot be done with real data. EM (em) is computed by Newton steps, from starting values taken from the data. It
  reaches the same maximum as the paper's own iteration, which is the method em_plain and takes hundreds of steps.
distribution: gel
parameters:
  - {alpha: [0.5, 1, 2], beta: 1, p: 0.5}
  - {alpha: [0.5, 1.5], beta: 1, p: [0.3, 0.7]}
n: [50, 200, 500]
replicates: 10000
estimators:
  - {method: em, title: EM}
  - {name: em_p_known, title: EM with p known, method: em, known: [p]}
  - name: em_p_near_truth
    title: EM with p near truth
    method: em
    within: {p: 0.1}
    options: {information: as_printed}  # for the measure infocov alone
tables: config/studies/gel_tables.yaml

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
