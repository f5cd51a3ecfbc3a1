"""A remote that is reached through git's smart protocol, over any transport."""

from collections.abc import AsyncIterator, Sequence
from contextlib import AbstractAsyncContextManager, asynccontextmanager
from dataclasses import replace
from typing import TYPE_CHECKING, TypeVar

import anyio

from gitnet.formatting import some_of
from gitnet.limits import check_limit
from gitnet.objects.refnames import is_under_refs
from gitnet.protocol.advertisement import Advertisement, RefListing, RemoteRef, parse_advertisement
from gitnet.protocol.capabilities import Capabilities
from gitnet.protocol.fetch.negotiation import HaveSource
from gitnet.protocol.fetch.request import FetchRequest
from gitnet.protocol.ls_refs import ls_refs_request, parse_ls_refs
from gitnet.protocol.pktline import Parser, Reader
from gitnet.remote.base import PackSink
from gitnet.remote.fetch_pack import fetch_pack
from gitnet.remote.retry import Retrier
from gitnet.remote.session import Session
from gitnet.stopping import checkpoint
from gitnet.transport.base import ByteStream, Connection, FileBody, Service, Transport
from gitnet.transport.url import Url

if TYPE_CHECKING:  # A clone does not load the messages of a push.
    from gitnet.protocol.push.report import ReportStatus
    from gitnet.protocol.push.request import UpdateRequest

T = TypeVar("T")

_DEEPEST_REF = 200

# A longer message is parsed on a worker thread.
_SHORT_MESSAGE_BYTES = 64 << 10
# Only a list of refs has so many.
_PACKETS_BEFORE_SKIMMING = 5000
# So few are checked sooner than they could be handed to a thread.
_FEW_REFS = 50


class SmartRemote:
    """A `Remote` that talks to the repository's upload-pack or receive-pack."""

    capabilities: Capabilities

    def __init__(
        self,
        session: Session,
        url: Url,
        transport: Transport,
        service: Service,
        version: int,
        server_options: Sequence[str],
    ) -> None:
        self.url = url
        self.retrier = Retrier(session.retries, session.reporter)
        self.was_redirected = False
        self._session = session
        self._transport = transport
        self._service = service
        self._version = version
        self._server_options = tuple(server_options)
        self._connection: Connection | None = None
        self._advertised_refs: RefListing | None = None

    @property
    def shallow(self) -> frozenset[str]:
        return self._advertised_refs.shallow if self._advertised_refs else frozenset()

    async def handshake(self) -> None:
        """Connect, and read the advertisement."""
        await self.aclose()
        connection, advertisement = await self.retrier.run(self._connect)
        self.capabilities = replace(advertisement.capabilities, server_options=self._server_options)
        self._advertised_refs = advertisement.listing
        self.was_redirected = connection.url != self.url
        if self.was_redirected:
            self._session.reporter.warn(f"redirecting to {connection.url}")

    async def list_refs(self, prefixes: Sequence[str] = ()) -> RefListing:
        """In version 0 the advertisement has listed them already. Version 2 asks `ls-refs`."""
        listing = self._advertised_refs or await self.retrier.run(lambda: self._ls_refs(prefixes))
        if len(listing.refs) <= _FEW_REFS:
            return self._drop_invalid_refs(listing, tuple(prefixes))
        return await self._session.workers.run(self._drop_invalid_refs, listing, tuple(prefixes))

    async def ls_refs_without_handshake(
        self, capabilities: Capabilities, prefixes: Sequence[str]
    ) -> RefListing:
        """List refs in one request, with the capabilities that an earlier run has seen.

        There is no retry, and the names are not checked: they are only good for comparing.
        """
        self.capabilities = replace(capabilities, server_options=self._server_options)
        if self.url.origin.scheme == "ssh":  # There the server always speaks first.
            return (await self._connect())[1].listing or await self._ls_refs(prefixes)
        self._connection = await self._transport.connect("git-upload-pack", version=2)
        return await self._ls_refs(prefixes)

    async def fetch_pack(self, request: FetchRequest, haves: HaveSource, sink: PackSink) -> None:
        async with self._conversation() as connection:
            await fetch_pack(self._session, connection, self.capabilities, request, haves, sink)
        if not connection.stateless and connection.version == 0:
            await self.aclose()  # The server hangs up after its pack.

    async def send_pack(self, request: "UpdateRequest", pack: FileBody | None) -> "ReportStatus":
        from gitnet.remote.send_pack import send_pack

        async with self._conversation() as connection:
            report = await send_pack(self._session, connection, self.capabilities, request, pack)
        if not connection.stateless:
            await self.aclose()  # The server hangs up after its report.
        return report

    async def aclose(self) -> None:
        connection, self._connection = self._connection, None
        if connection:
            with anyio.CancelScope(shield=True):
                await connection.aclose()

    async def _connect(self) -> tuple[Connection, Advertisement]:
        limits = self._session.limits
        connection = await self._transport.connect(self._service, version=self._version)
        self._connection = connection
        try:
            parser = parse_advertisement(limits, stateless=connection.stateless)
            found = await read_message(
                connection, connection.advertisement(), parser, self._session
            )
        except BaseException:
            await self.aclose()
            raise
        connection.version = found.capabilities.version
        return connection, found

    @asynccontextmanager
    async def _conversation(self) -> AsyncIterator[Connection]:
        """The connection, or a new one. A stateful one is of no use once a request has failed."""
        connection = self._connection or (await self._connect())[0]
        try:
            yield connection
        except BaseException:
            if not connection.stateless:
                await self.aclose()
            raise

    async def _ls_refs(self, prefixes: Sequence[str]) -> RefListing:
        limits = self._session.limits
        async with self._conversation() as connection:
            response = connection.request(ls_refs_request(self.capabilities, prefixes))
            parser = parse_ls_refs(self.capabilities.object_format, limits)
            return await read_message(connection, response, parser, self._session)

    def _drop_invalid_refs(self, listing: RefListing, prefixes: tuple[str, ...]) -> RefListing:
        refs: dict[str, RemoteRef] = {}
        illegal = []
        for ref in listing.refs:
            if ref.name != "HEAD" and not _is_legal(ref.name):
                illegal.append(ref.name[:200])
            elif not prefixes or ref.name.startswith(prefixes):
                has_bad_target = ref.target is not None and not _is_legal(ref.target)
                refs.setdefault(ref.name, replace(ref, target=None) if has_bad_target else ref)
        if illegal:
            self._session.reporter.warn(f"ignoring refs with illegal names: {some_of(illegal)}")
        return replace(listing, refs=list(refs.values()))


async def read_message(
    connection: Connection,
    response: AbstractAsyncContextManager[ByteStream],
    parser: Parser[T],
    session: Session,
) -> T:
    """Feed `parser` from `response` until it has its message, and read no further."""
    reader, size = Reader(parser), 0
    skimmer = None
    async with response as stream:
        while not reader.finished and (chunk := await stream.read()):
            size += len(chunk)
            check_limit(session.limits, "max_response_bytes", size)
            if skimmer:
                if skimmer.feed(chunk):
                    await session.workers.run(_feed_all, reader, skimmer.chunks)
                    skimmer = None
            elif reader.feed(chunk, until_flush=size > _SHORT_MESSAGE_BYTES):
                await session.workers.run(reader.feed, b"")
            elif reader.packets > _PACKETS_BEFORE_SKIMMING and not reader.finished:
                from gitnet.protocol.skimming import Skimmer

                skimmer = Skimmer(reader.unfinished, session.limits)
        if skimmer:
            await session.workers.run(_feed_all, reader, skimmer.chunks)
        message = reader.close()
    connection.unread(reader.surplus)
    return message


def _feed_all(reader: Reader[T], chunks: list[bytes]) -> None:
    chunks.reverse()
    while chunks:
        checkpoint()
        reader.feed(chunks.pop())


def _is_legal(name: str) -> bool:
    return is_under_refs(name) and name.count("/") < _DEEPEST_REF
