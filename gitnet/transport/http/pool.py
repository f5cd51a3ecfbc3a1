"""The former home of `gitnet.transport.network.pool`."""

from gitnet.transport.network.pool import ClientPool, HttpClient

__all__ = ["ClientPool", "HttpClient"]
