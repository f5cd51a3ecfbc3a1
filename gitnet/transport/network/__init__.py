"""Opens and reuses connections to a host: proxies, TLS, fixed addresses and rate limits."""
