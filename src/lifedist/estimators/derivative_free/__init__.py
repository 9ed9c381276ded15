"""The search for a maximum that needs only a law's values: slow, but it works for any law."""
