"""The connections that all of a client's operations share."""

import ssl
from typing import TypeAlias

import httpx

HttpClient: TypeAlias = httpx.AsyncClient


class Pool:
    def __init__(self, timeout: float, borrowed: HttpClient | None) -> None:
        self._timeout = httpx.Timeout(timeout)
        self._borrowed = borrowed
        self._client = borrowed or httpx.AsyncClient(trust_env=False, verify=_no_trust())
        self._secure: HttpClient | None = borrowed

    async def send(self, request: httpx.Request) -> httpx.Response:
        request.extensions["timeout"] = self._timeout.as_dict()
        if self._borrowed:
            request.headers = httpx.Headers({**self._borrowed.headers, **request.headers})
        client = self._client
        if request.url.scheme == "https":
            client = self._secure = self._secure or httpx.AsyncClient(trust_env=False)
        return await client.send(request, stream=True, follow_redirects=False)

    async def aclose(self) -> None:
        if not self._borrowed:
            for client in filter(None, (self._client, self._secure)):
                await client.aclose()


def _no_trust() -> ssl.SSLContext:
    """Loading certificates takes long, and plain HTTP needs none."""
    return ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
