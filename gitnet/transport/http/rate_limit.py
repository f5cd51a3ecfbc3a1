"""The former home of `gitnet.transport.network.rate_limit`."""

from gitnet.transport.network.rate_limit import RateLimitBackoff

__all__ = ["RateLimitBackoff"]
