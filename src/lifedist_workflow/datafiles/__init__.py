"""The one place that reads users' files: samples of lifetimes, and tables as papers print them.

Both readers begin alike. `text` decodes the bytes, `files` turns text, a workbook or a parquet file into rows
of cells, and `numerals` reads the numbers in them. `layout` holds what a user can say about a file.

A file becomes a sample in `lifetimes.read_lifetimes`, whose steps are in `life_data/`: find the delimiter
and the header, decide which column serves as what, and turn those columns into the arrays that `fit` takes.

A printed table is read in steps. `printed_rows` divides it into cells, `printed_header` finds the headings
above each column, and `printed_layout` tells keys from numbers. `printed_keys` labels the rows, and `printed`
the numbers. `printed_labels` knows what a label stands for.
"""
