"""What users write in YAML: its models, and how it is read.

`loading.load_config` is the way in. It reads each file with `document`, registers the user's `laws` and
`plugins`, and validates each `study` and `application`. These are Pydantic models, built on the value types
of `fields` and made of smaller models: `estimator`, `censoring`, `tables` and `grid`. `matching` ties a
paper's printed table to a study's scenarios. The docstring of a model's field is the help that users see in
their editor, through `schema`.
"""
