"""The one place that reads users' files."""
