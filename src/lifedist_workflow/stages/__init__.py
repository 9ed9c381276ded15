"""The stages of a study, each of which reads parquet files and writes others.

`generate` draws samples. `estimate` fits them, and has `check` and `optimum` examine the first fits.
`aggregate` turns the `stored_fits` into measures, `covariances`, `distances` and `ranks`, which `results`
reads back. `folder` says where the files lie, `storage` how they are written, and `cost` how long a job will
take.
"""
