"""What the rules rely on: batches, fingerprints, the record of results, and the workers."""
