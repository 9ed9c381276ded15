# config/README.md documents every key.
title: Five papers on lifetime distributions, and whether their tables reproduce
seed: 1
results: results
studies:
  - config/studies/gel.yaml
  - config/studies/brg.yaml
  - config/studies/half_logistic.yaml
  - config/studies/gamma3.yaml
applications:
  - config/applications/football.yaml
  - config/applications/glass_fibres.yaml
  - config/applications/half_logistic_example.yaml
  - config/applications/gel_table4.yaml
