"""What the Snakefile runs: the plan of jobs, and the processes that do them."""
