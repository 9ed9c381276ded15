"""The subcommands of `lifedist`: each has `add_arguments(parser)` and `run(args)`."""
