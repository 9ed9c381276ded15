# snakemake --cores all --configfile config/tutorial/paper.yaml
results: results-paper
laws:
  - name: inverted_exponential
    parameters: [alpha, lambda]
    cdf: 1 - (1 - exp(-lambda/x))^alpha
studies:
  - name: paper
    distribution: inverted_exponential
    parameters: {alpha: 2, lambda: 1}
    n: [30, 60, 120]
    replicates: 10000
    estimators: [mle, mps, wls, ad]
    estimands: {reliability: sf(1)}
    tables:
      - name: table1
        printed: {file: table1.csv, replicates: 1000}
applications: []
