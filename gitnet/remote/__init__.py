"""The repository at the other end, in terms of refs and packs."""
