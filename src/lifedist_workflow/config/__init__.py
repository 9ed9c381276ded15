"""What users write in YAML: its models, and how it is read."""
