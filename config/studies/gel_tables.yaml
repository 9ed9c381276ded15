# The tables of gel.yaml. Each is given as its caption promises, and as the paper appears to have computed it.
- name: gel_table1
  title: "GEL table 1: means of the estimates"
  printed: {file: "lifedist:gel_table1.csv", replicates: 10000}
  estimators: em
  across: [measure, parameter]
  digits: 4
  errors: note
  columns:
    mean_alpha: {measure: mean, parameter: alpha}
    mean_beta: {measure: mean, parameter: beta}
    mean_p: {measure: mean, parameter: p}
    median_alpha: {measure: median, parameter: alpha}
  note: >-
    At n = 50 the mean of α depends on where a fit is declared to have no maximum (ln p = −40), so its
    median stands beside it.
- name: gel_table1_reconstructed
  title: GEL table 1, as the paper appears to have computed it
  reconstructs: gel_table1
  appears_to_hold: the means of EM with p kept within 0.1 of its true value
  estimators: em_p_near_truth
  across: [measure, parameter]
  digits: 4
  errors: note
  columns:
    mean_alpha: {measure: mean, parameter: alpha}
    mean_beta: {measure: mean, parameter: beta}
    mean_p: {measure: mean, parameter: p}

- name: gel_table2
  title: "GEL table 2: covariance from the observed information"
  printed:
    file: "lifedist:gel_table2.csv"
    replicates: 10000
    damage: five decimals in a table printed to four, so our copy has probably gained a zero after the point
    repair: 10
  estimators: em
  across: [measure, parameter]
  digits: 4
  errors: note
  columns:
    var_alpha: {measure: obscov, parameter: alpha}
    var_beta: {measure: obscov, parameter: beta}
    var_p: {measure: obscov, parameter: p}
    cov_alpha_beta: {measure: obscov, parameter: [alpha, beta]}
    cov_alpha_p: {measure: obscov, parameter: [alpha, p]}
    cov_beta_p: {measure: obscov, parameter: [beta, p]}
  beside: empcov
- name: gel_table2_reconstructed
  title: GEL table 2, as the paper appears to have computed it
  reconstructs: gel_table2
  appears_to_hold: >-
    the inverse of the mean observed information, by two misprinted formulas of the paper, for EM with p kept within 0.1
    of its true value
  estimators: em_p_near_truth
  across: [measure, parameter]
  digits: 4
  errors: note
  columns:
    var_alpha: {measure: infocov, parameter: alpha, unsigned: true}
    var_beta: {measure: infocov, parameter: beta, unsigned: true}
    var_p: {measure: infocov, parameter: p, unsigned: true}
    cov_alpha_beta: {measure: infocov, parameter: [alpha, beta]}
    cov_alpha_p: {measure: infocov, parameter: [alpha, p]}
    cov_beta_p: {measure: infocov, parameter: [beta, p]}
  note: >-
    The information is the one that the paper prints, in which two elements are wrong, so this is no covariance
    matrix. Some of its variances are negative, and the paper prints them without their sign. At α = 1 the matrix
    is nearly singular, and its inverse is noise.

- name: gel_table3
  title: "GEL table 3: covariance from the expected information"
  printed: {file: "lifedist:gel_table3.csv", replicates: 10000}
  estimators: em
  across: [measure, parameter]
  digits: 4
  errors: note
  columns:
    var_alpha: {measure: expcov, parameter: alpha}
    var_beta: {measure: expcov, parameter: beta}
    var_p: {measure: expcov, parameter: p}
    cov_alpha_beta: {measure: expcov, parameter: [alpha, beta]}
    cov_alpha_p: {measure: expcov, parameter: [alpha, p]}
    cov_beta_p: {measure: expcov, parameter: [beta, p]}
  beside: empcov
- name: gel_table3_reconstructed
  title: GEL table 3, as the paper appears to have computed it
  reconstructs: gel_table3
  appears_to_hold: >-
    the simulated covariances of the estimates, and no inverse information, for EM with p kept within 0.1 of its true value
  estimators: em_p_near_truth
  across: [measure, parameter]
  digits: 4
  errors: note
  columns:
    var_alpha: {measure: empcov, parameter: alpha}
    var_beta: {measure: empcov, parameter: beta}
    var_p: {measure: empcov, parameter: p}
    cov_alpha_beta: {measure: empcov, parameter: [alpha, beta]}
    cov_alpha_p: {measure: empcov, parameter: [alpha, p]}
    cov_beta_p: {measure: empcov, parameter: [beta, p]}
