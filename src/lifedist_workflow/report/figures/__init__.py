"""The figures.

The workflow calls `drawing` for a figure of results, and `curves` for one of a law's functions. A study's
figures are in `trends` (whose rows `trend_rows` chooses), `estimate_plots`, `comparisons` and `rank_plot`;
they keep far values from setting a scale with `outliers`. The figure of fits to data, which `lifedist fit`
draws too, is laid out by `fit_plots` from the plots of `fit_panels`. All place their axes with `panels`,
and take their look from `style`. `frame` and `png` replace two slow steps of Matplotlib.
"""
