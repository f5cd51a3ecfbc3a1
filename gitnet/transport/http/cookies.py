"""Sends and keeps the cookies of one origin, if `http.cookieFile` is set."""

import os
from contextlib import suppress

import anyio.to_thread
import httpx

from gitnet.config.values import Config
from gitnet.errors import ConfigError
from gitnet.transport.context import TransportContext
from gitnet.transport.cookie_jar import CookieJar
from gitnet.transport.url import Url


class OriginCookies:
    """Moves cookies between headers and the jar, which all origins with the same file share."""

    def __init__(self, context: TransportContext, http: Config) -> None:
        self._context = context
        self._path = http.get_path("http.cookieFile") or ""
        self._saves = bool(self._path) and http.get_bool("http.saveCookies")

    async def add_to(self, headers: httpx.Headers, url: Url) -> httpx.Headers:
        cookies = (await self._jar()).cookies_for(
            url, is_credential_origin=url.origin in self._context.credential_origins
        )
        if not cookies:
            return headers
        self._context.secrets.add(*(cookie.value for cookie in cookies))
        pairs = [value for name, value in headers.raw if name.lower() == b"cookie"]
        pairs += [os.fsencode(f"{cookie.name}={cookie.value}") for cookie in cookies]
        others = [pair for pair in headers.raw if pair[0].lower() != b"cookie"]
        return httpx.Headers([*others, (b"Cookie", b"; ".join(pairs))])

    async def take_from(self, headers: httpx.Headers, url: Url) -> None:
        values = [os.fsdecode(text) for name, text in headers.raw if name.lower() == b"set-cookie"]
        jar = await self._jar()
        jar.receive(url, values)
        if values and self._saves:
            try:
                async with self._context.cache.locks[self._path]:
                    with suppress(FileExistsError):  # Another process is saving its cookies.
                        await anyio.to_thread.run_sync(jar.save, limiter=self._context.pool.threads)
            except OSError as error:
                self._context.warn(f"cookies cannot be saved in '{self._path}': {error.strerror}")

    async def _jar(self) -> CookieJar:
        jars, threads = self._context.cache.cookie_jars, self._context.pool.threads
        if self._path not in jars:
            try:
                jar = await anyio.to_thread.run_sync(CookieJar, self._path, limiter=threads)
            except OSError as error:
                raise ConfigError(
                    f"http.cookieFile '{self._path}' cannot be read: {error.strerror}"
                ) from None
            jars.setdefault(self._path, jar)
        return jars[self._path]
