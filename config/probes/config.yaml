# Why do the bivariate MSEs not reproduce? This study tries the likely causes.
# snakemake --cores all --configfile config/probes/config.yaml
results: results-probes
studies:
  - config/probes/brg_stopping.yaml
applications: []
