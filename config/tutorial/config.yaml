# snakemake --cores all --configfile config/tutorial/config.yaml
results: results-tutorial
plugins: [config/tutorial/lomax.py]
studies:
  - name: lomax
    title: Lomax distribution, by maximum likelihood and by moments
    distribution: lomax
    parameters: {shape: [2.5, 4], scale: 1}
    n: [100, 400]
    replicates: 200
    estimators: [mle, moments]
applications: []
