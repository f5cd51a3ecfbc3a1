"""A conversation with one repository's upload-pack."""

from collections.abc import Sequence
from contextlib import AbstractAsyncContextManager
from dataclasses import replace
from typing import TypeVar

from gitnet.config.remotes import RemoteConfig, server_options
from gitnet.config.values import Config
from gitnet.formatting import some_of
from gitnet.limits import check_limit
from gitnet.objects.refnames import is_under_refs
from gitnet.protocol.advertisement import RefListing, RemoteRef, parse_advertisement
from gitnet.protocol.capabilities import Capabilities
from gitnet.protocol.ls_refs import ls_refs_request, parse_ls_refs
from gitnet.protocol.pktline import Parser, Reader
from gitnet.remote.retry import Retrier
from gitnet.remote.session import Session
from gitnet.transport.http.body import Body
from gitnet.transport.http.routing import RemoteProxy
from gitnet.transport.http.smart import SmartHttp
from gitnet.transport.policy import check_credentials_in_url, check_protocol
from gitnet.transport.url import Url

T = TypeVar("T")

_DEEPEST_REF = 200


async def connect(session: Session, remote: RemoteConfig, config: Config) -> "SmartRemote":
    """Each server is greeted only once in a session."""
    if remote.url not in session.servers:
        server = SmartRemote(session, remote, config)
        await server.greet()
        session.servers[remote.url] = server
    return session.servers[remote.url]


class SmartRemote:
    """One remote repository: its capabilities, its refs, and requests to it."""

    capabilities: Capabilities

    def __init__(self, session: Session, remote: RemoteConfig, config: Config) -> None:
        self.url = Url.rewritten(remote.url, config)
        self.retrier = Retrier(session)
        session.name(self.url)
        check_protocol(session.context, config, self.url, is_from_user=session.is_direct)
        check_credentials_in_url(session.context, config, self.url)
        proxy = RemoteProxy()
        if remote.name:
            key = f"remote.{remote.name}.proxy"
            proxy = RemoteProxy(config.get(key), config.get(f"{key}AuthMethod"))
        self._session = session
        self._options = tuple(server_options(config, remote.name))
        self._http = SmartHttp(session.context, config, self.url, proxy)
        self._advertised: RefListing | None = None

    async def greet(self) -> None:
        advertisement = await self.retrier.run(
            lambda: self._read(self._http.discover(), parse_advertisement(self._session.limits))
        )
        if self.was_redirected:
            self._session.reporter.warn(f"redirecting to {self._http.base}")
        self.capabilities = replace(advertisement.capabilities, server_options=self._options)
        self._advertised = advertisement.listing

    @property
    def shallow(self) -> frozenset[str]:
        """The server's own boundary, if it has told it in advance."""
        return self._advertised.shallow if self._advertised else frozenset()

    @property
    def was_redirected(self) -> bool:
        return self._http.base != self.url

    async def peek(self, remembered: Capabilities, prefixes: Sequence[str]) -> RefListing:
        """List refs with no greeting, no retry and no vetting: only to compare them."""
        self.capabilities = replace(remembered, server_options=self._options)
        return await self._ls_refs(prefixes)

    async def _ls_refs(self, prefixes: Sequence[str]) -> RefListing:
        parser = parse_ls_refs(self.capabilities.object_format, self._session.limits)
        return await self._read(self.post(ls_refs_request(self.capabilities, prefixes)), parser)

    async def list_refs(self, prefixes: Sequence[str] = ()) -> RefListing:
        """The refs that start with one of `prefixes`, or all, less those with illegal names."""
        listing = self._advertised or await self.retrier.run(lambda: self._ls_refs(prefixes))
        return await self._session.workers.run(self._vet, listing, tuple(prefixes) or ("",))

    def post(self, request: bytes) -> AbstractAsyncContextManager[Body]:
        return self._http.post(request, self.capabilities.version)

    def _vet(self, listing: RefListing, prefixes: tuple[str, ...]) -> RefListing:
        refs: dict[str, RemoteRef] = {}
        illegal = []
        for ref in listing.refs:
            if ref.name != "HEAD" and not _is_legal(ref.name):
                illegal.append(ref.name[:200])
            elif ref.name.startswith(prefixes):
                has_bad_target = ref.target is not None and not _is_legal(ref.target)
                refs.setdefault(ref.name, replace(ref, target=None) if has_bad_target else ref)
        if illegal:
            self._session.reporter.warn(f"ignoring refs with illegal names: {some_of(illegal)}")
        return replace(listing, refs=list(refs.values()))

    async def _read(self, exchange: AbstractAsyncContextManager[Body], parser: Parser[T]) -> T:
        reader, size = Reader(parser), 0
        async with exchange as body:
            while chunk := await body.read():
                check_limit(self._session.limits, "max_response_bytes", size := size + len(chunk))
                reader.feed(chunk)
        return reader.close()


def _is_legal(name: str) -> bool:
    return is_under_refs(name) and name.count("/") < _DEEPEST_REF
