"""Comparing a paper's printed numbers with ours.

`verdicts` compares each printed cell with our value, and stores the comparisons of a study or an application.
`writing` lists them all in audit.csv. Which scenario a cell belongs to is decided in `config.matching`.
"""
