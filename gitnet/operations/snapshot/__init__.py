"""One revision of a remote repository, without a clone: read it, export it, or commit on it."""
