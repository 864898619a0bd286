"""The `dualwalk` command. Each subcommand is a module with a `run(options)`."""
