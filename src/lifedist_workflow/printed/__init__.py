"""Reading a table as a paper prints it.

`rows` divides it into cells, `header` finds the headings above each column, and `layout` tells keys from
numbers. `keys` labels the rows, and `table` the numbers. `labels` knows what a label stands for.
"""
