"""Downloads and uploads the content of Git LFS files."""
