"""The git directory: objects, refs, the shallow boundary, locks, and walks over history."""
