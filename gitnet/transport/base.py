"""The interface between git's protocol and whatever carries its bytes.

A `Transport` reaches one repository. Each `Connection` talks to one service there: the service
speaks first, with its advertisement, and then answers requests. Over HTTP every request is a POST
to a server that remembers nothing. Over a pipe or SSH they all share one stream.
"""

from collections.abc import AsyncGenerator, Awaitable, Callable
from contextlib import AbstractAsyncContextManager
from io import FileIO
from typing import Literal, NamedTuple, Protocol, TypeAlias

from anyio.to_thread import run_sync

from gitnet.errors import translating_os_errors
from gitnet.limits import MIB
from gitnet.transport.url import Url

Service: TypeAlias = Literal["git-upload-pack", "git-receive-pack"]

# A host may be silent for many minutes between the end of a push and its report.
SECONDS_FOR_REPORT = 3600
# The idle timeout applies to each write as a whole, so on a slow link they must be small.
_LARGEST_WRITE = 1 << 17


class FileBody(NamedTuple):
    """A request body that is read from a file, and can be sent any number of times."""

    path: str
    size: int
    # Is told, as the body goes out, how many bytes of the file have been sent.
    on_progress: Callable[[int], Awaitable[None]] | None = None
    # What goes out before the file.
    prefix: bytes = b""

    @property
    def length(self) -> int:
        return len(self.prefix) + self.size

    async def chunks(self) -> AsyncGenerator[bytes, None]:
        """The content, from its start."""
        with translating_os_errors():
            file = await run_sync(FileIO, self.path)
        try:
            sent = 0
            if self.prefix:
                yield self.prefix
            while block := await run_sync(file.read, MIB):
                for start in range(0, len(block), _LARGEST_WRITE):
                    yield (chunk := block[start : start + _LARGEST_WRITE])
                    sent += len(chunk)
                    if self.on_progress:
                        await self.on_progress(sent)
        finally:
            file.close()


RequestBody: TypeAlias = bytes | FileBody


class ByteStream(Protocol):
    """Bytes that arrive in chunks."""

    async def read(self) -> bytes:
        """The next chunk, which is empty only at the end of the stream."""


class Connection(Protocol):
    """A conversation with one service of one repository."""

    # Where the repository turned out to be, after any redirect.
    url: Url
    # Whether the server forgets everything between requests, as it does over HTTP.
    stateless: bool
    # The version of git's protocol. The caller lowers it if the advertisement is of an older one.
    version: int

    def advertisement(self) -> AbstractAsyncContextManager[ByteStream]:
        """What the service says first. The stream may go on after the end of that message."""

    def request(self, body: RequestBody) -> AbstractAsyncContextManager[ByteStream]:
        """Send a request, and give the stream on which its response arrives."""

    def unread(self, surplus: bytes) -> None:
        """Take back bytes that were read beyond the end of a message."""

    async def aclose(self) -> None:
        """End the conversation."""


class Transport(Protocol):
    """A way to reach one repository, such as HTTP."""

    async def connect(self, service: Service, *, version: int) -> Connection:
        """Start a conversation, asking for that version of git's protocol."""
