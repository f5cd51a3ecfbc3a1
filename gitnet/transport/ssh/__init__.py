"""git over SSH: through the user's `ssh`, or with asyncssh and keys in memory."""
