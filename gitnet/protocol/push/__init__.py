"""The messages of a push: the update request, and the status report."""
