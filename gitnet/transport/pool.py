"""The connections that all of a client's operations share."""

from typing import TypeAlias

import httpx

HttpClient: TypeAlias = httpx.AsyncClient


class Pool:
    def __init__(self, timeout: float, borrowed: HttpClient | None) -> None:
        self._timeout = httpx.Timeout(timeout)
        self._borrowed = borrowed
        self._client = borrowed or httpx.AsyncClient(trust_env=False)

    async def send(self, request: httpx.Request) -> httpx.Response:
        request.extensions["timeout"] = self._timeout.as_dict()
        if self._borrowed:
            request.headers = httpx.Headers({**self._borrowed.headers, **request.headers})
        return await self._client.send(request, stream=True, follow_redirects=False)

    async def aclose(self) -> None:
        if not self._borrowed:
            await self._client.aclose()
