"""Tables, figures and the report page.

`page` puts report.html together from the `tables`, the saved `figures`, and these:

- `overview` holds what a reader is told first, which is also the text that ends a run.
- `answers` says whether a printed table is reproduced. It picks the best of the `attempts` at the table,
  which are graded with the statistics of `audit.diagnostics`.
- `ranking` sums up the ranks of rival estimators, and `warnings` says where the fits may not be trusted.
- `findings` has the other remarks and the captions of the figures.

`audit` lists every verdict in audit.csv. `labels` writes names and numbers for all of these.
Only `figures` imports Matplotlib.
"""
