"""What belongs to one paper: its EM iterations, closed forms and hand-tuned kernels."""
