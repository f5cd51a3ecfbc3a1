"""Finds the credentials for a host: in the URL, the environment, `.netrc` or a helper."""
