"""The steps from a file of life data to a sample, in order.

1. `delimiters` splits text into cells, and `table` finds the header and makes named columns of them.
2. `roles` decides which column serves as what. It asks `column` what a name and its cells suggest, `status`
   whether they tell of censoring, and `doubts` whether a column that is left over could change the fit.
3. `values` turns those columns into the arrays that `fit` takes.

`times` reads single cells such as 12+ and <0.7, and `vocabulary` lists the words that are recognised.
"""
