"""Comparing a paper's printed numbers with ours.

`verdicts` compares each printed cell with our value, and stores the comparisons of a study or an application.
`diagnostics` tests a table as a whole. Which scenario a cell belongs to is decided in `config.matching`.
"""
