"""The stages of a run, and the files between them."""
