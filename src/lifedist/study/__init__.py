"""Studies: configuration, planning, the stages of the pipeline and the audit."""
