"""The `tdisac` command and its subcommands."""
