"""Reading users' files, and making samples of lifetimes from them.

`text` decodes the bytes, `files` turns text, a workbook or a parquet file into rows
of cells, and `numerals` reads the numbers in them. `layout` holds what a user can say about a file.

A file becomes a sample in `lifetimes.read_lifetimes`, whose steps are in `life_data/`: find the delimiter
and the header, decide which column serves as what, and turn those columns into the arrays that `fit` takes.
"""
