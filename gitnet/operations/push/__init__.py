"""Push. `command` has its steps."""
