"""Gets the content of Git LFS files."""
