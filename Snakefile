from lifedist.pipeline.driver import Pipeline

# Reads and checks config/config.yaml, with --configfile and --config on top of it.
pipeline = Pipeline(workflow)


rule all:
    input:
        pipeline.targets,


include: pipeline.rules("generate.smk")
include: pipeline.rules("estimate.smk")
include: pipeline.rules("aggregate.smk")
include: pipeline.rules("plot.smk")


onstart:
    pipeline.start()


onsuccess:
    pipeline.finish()
