"""From a study's YAML to its tables and report, and the command line. Nothing in this package is public."""
