"""The stages of a study, each of which reads parquet files and writes others.

`generate` draws samples. `estimate` fits them, and has `check` and `optimum` examine the first fits.
`aggregate` turns the `stored_fits` into measures, `covariances`, `distances` and `ranks`, which `results`
reads back. `apply` fits an application's models to its data. `folder` says where the files lie, and
`storage` how they are written.
"""
