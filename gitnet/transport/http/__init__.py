"""git's smart HTTP and the LFS API, on top of httpx."""
