"""What the low-level commands do to the index and to packs."""
