"""Clone, fetch and the other commands that talk to a remote."""
