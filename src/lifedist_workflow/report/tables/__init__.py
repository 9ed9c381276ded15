"""The tables.

`studies` lists a table's cells with their labels, `pivot` lays them out as a `grid`, which is a table without
a format, and `notes` writes what stands under it. `rank_table` and `applications` fill theirs row by row.
`formats` turns a grid into CSV or Markdown, `latex` into LaTeX, and `../table.html` into HTML. The workflow
calls `writing`.
"""
