"""The command line: arguments, output and exit codes, and no git logic."""
