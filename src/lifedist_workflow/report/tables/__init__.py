"""The tables.

`studies` and `applications` turn results into a `grid`, which is a table without a format. `formats` turns a
grid into CSV, Markdown or LaTeX, and the report page shows it as HTML. The workflow calls `writing`.
"""
