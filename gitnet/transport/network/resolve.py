"""`http.curloptResolve`: fixed addresses for a host."""

import ipaddress
from collections.abc import Iterable
from contextlib import suppress

import httpx

from gitnet.errors import ConfigError
from gitnet.lazy_regex import lazy_regex

_ENTRY = lazy_regex(r"-([^:]+):([0-9]{1,5})|\+?([^:]+):([0-9]{1,5}):(.+)")


def fixed_addresses(entries: Iterable[str], host: str, port: int) -> tuple[str, ...]:
    """Return the addresses that `entries` give for a host: `HOST:PORT:ADDRESS[,ADDRESS...]`."""
    table: dict[tuple[str, int], tuple[str, ...]] = {}
    for entry in entries:
        if not entry:
            table.clear()
            continue
        try:
            match = _ENTRY.fullmatch(entry.strip().lower())
            if match is None:
                raise ValueError
            if match[1]:
                table.pop((match[1], int(match[2])), None)
            else:
                addresses = (
                    ipaddress.ip_address(text.strip(" []")) for text in match[5].split(",")
                )
                table[match[3], int(match[4])] = tuple(map(str, addresses))
        except ValueError:
            raise ConfigError(
                f"http.curloptResolve must be HOST:PORT:ADDRESS or -HOST:PORT, not '{entry}'"
            ) from None
    return table.get((host, port)) or table.get(("*", port), ())


class FixedAddresses(httpx.AsyncBaseTransport):
    """Connects to the first address that answers. TLS and `Host` keep the host's name."""

    def __init__(self, inner: httpx.AsyncBaseTransport, addresses: tuple[str, ...]) -> None:
        self._inner = inner
        self._addresses = addresses

    async def handle_async_request(self, request: httpx.Request) -> httpx.Response:
        for address in self._addresses[:-1]:
            with suppress(httpx.ConnectError, httpx.ConnectTimeout):
                return await self._send(request, address)
        return await self._send(request, self._addresses[-1])

    async def aclose(self) -> None:
        await self._inner.aclose()

    async def _send(self, request: httpx.Request, address: str) -> httpx.Response:
        moved = httpx.Request(
            request.method,
            request.url.copy_with(host=address),
            headers=request.headers,
            stream=request.stream,
            extensions={**request.extensions, "sni_hostname": request.url.raw_host.decode()},
        )
        return await self._inner.handle_async_request(moved)
