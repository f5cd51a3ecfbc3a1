"""Connects under a network policy: resolve once, check, and use only what was checked."""

import socket
from contextvars import ContextVar
from typing import TYPE_CHECKING

import anyio

from gitnet.runtime.tasks import task_group
from gitnet.transport.network.addresses import parse_address
from gitnet.transport.network.allowed_hosts import NetworkPolicy

if TYPE_CHECKING:  # It is slow to import.
    from httpcore import AsyncNetworkStream

# The policy of the request that is being sent. It is not an extension of that request, which an
# `httpx.Auth` may replace with one of its own.
current_policy: ContextVar[NetworkPolicy | None] = ContextVar("current_policy", default=None)

_SECONDS_BEFORE_NEXT_ADDRESS = 0.25


async def resolve_allowed(policy: NetworkPolicy, host: str, port: int) -> list[str]:
    """Return the addresses of `host` that `policy` allows. A forbidden name is not looked up."""
    policy.check_host(host, port)
    if parse_address(host) is not None:
        return [host]
    found = await anyio.getaddrinfo(host, port, type=socket.SOCK_STREAM)
    return policy.allowed_addresses(host, port, dict.fromkeys(str(item[4][0]) for item in found))


async def connect_allowed(
    policy: NetworkPolicy, host: str, port: int, timeout: float | None
) -> "AsyncNetworkStream":
    """Connect to the first allowed address of `host` that answers, with httpcore's errors."""
    import httpcore

    try:
        with anyio.fail_after(timeout):
            return await _first_to_answer(await resolve_allowed(policy, host, port), port)
    except TimeoutError as error:
        raise httpcore.ConnectTimeout from error
    except OSError as error:
        raise httpcore.ConnectError(str(error)) from error


async def _first_to_answer(addresses: list[str], port: int) -> "AsyncNetworkStream":
    """Start the attempts a moment apart, so that a silent address costs little (RFC 8305)."""
    import httpcore

    streams: list[AsyncNetworkStream] = []
    failures: list[Exception] = []

    async def attempt(address: str, has_failed: anyio.Event) -> None:
        try:
            streams.append(await httpcore.AnyIOBackend().connect_tcp(address, port))
            group.cancel_scope.cancel()
        except (httpcore.ConnectError, httpcore.ConnectTimeout) as error:
            failures.append(error)
            has_failed.set()

    try:
        async with task_group() as group:
            for address in addresses:
                group.start_soon(attempt, address, has_failed := anyio.Event())
                with anyio.move_on_after(_SECONDS_BEFORE_NEXT_ADDRESS):
                    await has_failed.wait()
        if not streams:
            raise failures[0]
        return streams.pop(0)
    finally:
        with anyio.CancelScope(shield=True):
            for unused in streams:
                await unused.aclose()
