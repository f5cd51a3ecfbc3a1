"""Makes up for what httpcore leaves undone while it sets up a connection.

It sets no timeout on a SOCKS handshake, leaks the socket of a handshake that fails or is cancelled,
and drops the headers of a proxy's 407. Its `trace` extension is the only way in. The names of the
events may change between versions, so `pyproject.toml` gives httpcore an upper bound.
"""

import math
import os
from typing import Any

import anyio

from gitnet.errors import AuthenticationError
from gitnet.transport.auth_schemes import Challenges
from gitnet.transport.network.proxies import Proxy


class ProxyRefusal(AuthenticationError):
    """A proxy has answered with HTTP 407."""

    status = 407
    challenges = Challenges()


class HandshakeGuard:
    """Follows the trace events of one request, which runs in the cancel scope `scope`."""

    def __init__(self, scope: anyio.CancelScope, timeout: float, proxy: Proxy | None) -> None:
        self._proxy = proxy
        self._scope = scope
        self._timeout = timeout
        self._stream: Any = None

    async def trace(self, event: str, info: dict[str, Any]) -> None:
        if event.endswith("connect_tcp.complete"):
            self._stream = info["return_value"]
        elif event == "http11.receive_response_headers.complete" and self._proxy:
            _, status, _, headers = info["return_value"]
            if status == 407:
                raise _proxy_refusal(self._proxy, headers)
        elif event.endswith("setup_socks5_connection.started"):
            self._scope.deadline = anyio.current_time() + self._timeout
        elif event.endswith("setup_socks5_connection.complete"):
            self._scope.deadline = math.inf
        elif (
            event.endswith(("setup_socks5_connection.failed", "start_tls.failed")) and self._stream
        ):
            with anyio.CancelScope(shield=True):
                await self._stream.aclose()


def _proxy_refusal(proxy: Proxy, headers: list[tuple[bytes, bytes]]) -> ProxyRefusal:
    challenges = Challenges(
        os.fsdecode(value) for name, value in headers if name.lower() == b"proxy-authenticate"
    )
    if not challenges.allows_basic:
        cause = f"asks for {' or '.join(challenges.schemes)[:200]}, and gitnet has only Basic"
    elif proxy.credentials:
        cause = "refused the credentials"
    else:
        cause = "needs credentials"
    error = ProxyRefusal(f"the proxy {proxy.url} {cause} (HTTP 407)")
    error.challenges = challenges
    return error
