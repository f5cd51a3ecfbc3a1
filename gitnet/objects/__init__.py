"""What git stores, and what it may be called. Nothing here does I/O."""
