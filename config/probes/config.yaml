# Why do the GEL means and the bivariate MSEs not reproduce? These studies try the likely causes.
# snakemake --cores all --configfile config/probes/config.yaml
results: results-probes
studies:
  - config/probes/gel_early_stop.yaml
  - config/probes/brg_stopping.yaml
applications: []
