"""The interface to a remote repository, and the arguments of a fetch from one."""

from collections.abc import Collection, Mapping, Sequence
from typing import TYPE_CHECKING, NamedTuple, Protocol

from gitnet.protocol.advertisement import RefListing
from gitnet.protocol.capabilities import Capabilities
from gitnet.protocol.fetch.negotiation import HaveSource
from gitnet.protocol.fetch.request import Deepen, FetchRequest
from gitnet.records import field, record
from gitnet.remote.retry import Retrier
from gitnet.transport.base import ByteStream, FileBody
from gitnet.transport.url import Url

if TYPE_CHECKING:
    from gitnet.protocol.push.report import ReportStatus
    from gitnet.protocol.push.request import UpdateRequest


@record(frozen=True)
class FetchPackArgs:
    """The wants, tags, depth and filter of one download, and how to store its pack."""

    wants: Collection[str]
    # Tags to have sent along if what they point at is in the pack, each with that target.
    tags: Mapping[str, str] = field(default_factory=dict)
    # Ids that the server is known to have, so that they need no negotiating.
    advertised: Collection[str] = ()
    deepen: Deepen = field(default_factory=Deepen)
    filter: str | None = None
    # Whether to become shallow where the server is, as a clone does; or to refuse such a server.
    update_shallow: bool = False
    reject_shallow: bool = False
    # A pack of fewer objects than this is stored as loose objects.
    unpack_below: float = 0
    # Whether the server promises to send later what the pack leaves out.
    promisor: bool = False
    # Promised objects are asked for without haves, which would make the server leave them out.
    is_lazy_fetch: bool = False
    keep_partial: bool = False


class ShallowUpdate(NamedTuple):
    """The commits that a server says become shallow, and those that cease to be."""

    shallow: frozenset[str] = frozenset()
    unshallow: frozenset[str] = frozenset()


class PackSink(Protocol):
    """Where a pack goes."""

    async def receive(self, stream: ByteStream, update: ShallowUpdate) -> None:
        """Read the pack to its end."""


class Remote(Protocol):
    """A remote repository, after the handshake."""

    url: Url
    capabilities: Capabilities
    # All requests to the repository share its retries.
    retrier: Retrier

    @property
    def shallow(self) -> frozenset[str]:
        """The commits at which its own history ends, if it has told them in advance."""

    @property
    def was_redirected(self) -> bool:
        """Whether it turned out to be at another URL."""

    async def handshake(self) -> None:
        """Learn its capabilities, and forget the refs that it listed before."""

    async def list_refs(self, prefixes: Sequence[str] = ()) -> RefListing:
        """The refs that start with one of `prefixes`, or all, less those with illegal names."""

    async def fetch_pack(self, request: FetchRequest, haves: HaveSource, sink: PackSink) -> None:
        """Have it send `sink` the objects that the wants reach and the haves do not."""

    async def send_pack(self, request: "UpdateRequest", pack: FileBody | None) -> "ReportStatus":
        """Have it store `pack` and update its refs. It must have been opened for a push."""

    async def aclose(self) -> None:
        """End the conversation with it."""
