"""The `tailmon` command, one file a subcommand. Internal."""
