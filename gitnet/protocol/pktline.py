"""pkt-line, the framing of every message in git's protocol. See gitprotocol-common(5).

    000ahello\\n   four hex digits of length, which count themselves, and then the payload
    0000          flush: the end of a message
    0001          delimiter: the end of a section (version 2)
    0002          the end of a response (version 2, only between git and its remote helpers)

In place of any packet a server may send `ERR <text>`, which ends the conversation.
"""

import os
import re
from collections.abc import Generator, Iterable, Iterator
from enum import Enum
from typing import Generic, TypeAlias, TypeVar

from gitnet.errors import NetworkError, ProtocolError, UsageError

MAX_PACKET = 65520

_LENGTH = re.compile(b"[0-9a-fA-F]{4}")
_SHORT_LENGTHS = {b"%04x" % length: length for length in range(4, 256)}

T = TypeVar("T")


class ControlPacket(Enum):
    """A packet without a payload. Its value is what stands in place of the length."""

    FLUSH = 0
    DELIMITER = 1
    RESPONSE_END = 2
    # Not on the wire: it tells a parser that the stream has ended.
    END_OF_STREAM = -1


Packet: TypeAlias = bytes | ControlPacket
# A parser is a generator that reads top to bottom, and gets its next packet from `yield`.
Parser: TypeAlias = Generator[None, Packet, T]


class RemoteError(ProtocolError):
    """An error that the server sent, in an `ERR` packet or on side-band 3."""


def encode(lines: Iterable[str | ControlPacket], *, newline: bool = True) -> bytes:
    """Frame each line of text as one packet, by default with a newline at its end."""
    packets, end = [], b"\n" if newline else b""
    for line in lines:
        if isinstance(line, ControlPacket):
            packets.append(b"%04x" % line.value)
            continue
        payload = os.fsencode(line)
        if len(payload) + 5 > MAX_PACKET or b"\n" in payload:
            raise UsageError(f"'{line[:80]}' cannot be sent as one line of a request")
        packets.append(b"%04x%s%s" % (4 + len(payload) + len(end), payload, end))
    return b"".join(packets)


class PacketSplitter:
    """Splits a stream into packets, wherever its chunks happen to end."""

    def __init__(self) -> None:
        self._data = b""
        self._position = 0

    @property
    def unfinished(self) -> bytes:
        """The bytes after the last packet that was taken."""
        return self._data[self._position :]

    def put_back_flush(self) -> None:
        """Undo the taking of a flush. The next `feed` starts with it."""
        self._position -= 4

    def feed(self, chunk: bytes) -> Iterator[Packet]:
        """Add a chunk, and yield the packets that it completes."""
        self._data = data = self.unfinished + chunk
        self._position = start = 0
        size, short_length = len(data), _SHORT_LENGTHS.get
        while (payload := start + 4) <= size:
            length = short_length(data[start:payload]) or parse_length(data[start:payload])
            if length < 4:
                self._position = start = payload
                yield ControlPacket(length)
            elif (start := start + length) <= size:
                self._position = start
                yield data[payload:start]


def parse_length(digits: bytes) -> int:
    length = int(digits, 16) if _LENGTH.match(digits) else None
    if length is None or length == 3 or length > MAX_PACKET:
        found = os.fsdecode(digits)
        raise ProtocolError(f"the server sent '{found}' where a packet length belongs")
    return length


class Reader(Generic[T]):
    """Feeds a parser the packets of a stream, until the parser has its whole message."""

    _message: T

    def __init__(self, parser: Parser[T]) -> None:
        self.finished = False
        self.packets = 0
        # What was fed beyond the end of the message.
        self.surplus = b""
        self._splitter = PacketSplitter()
        self._parser = parser
        next(parser)

    @property
    def unfinished(self) -> bytes:
        """The part of the current packet that has arrived."""
        return self._splitter.unfinished

    @property
    def unfinished_payload(self) -> bytes:
        """The part of the current packet's payload that has arrived."""
        return b"" if self.finished else self._splitter.unfinished[4:]

    def feed(self, chunk: bytes, *, until_flush: bool = False) -> bool:
        """Parse a chunk. With `until_flush`, stop before a flush, and return True if there is one.

        A parser may do most of its work at the flush. `feed(b"")` goes on from there.
        """
        if self.finished:
            self.surplus += chunk
            return False
        stop = ControlPacket.FLUSH if until_flush else None
        for packet in self._splitter.feed(chunk):
            if packet is stop:
                self._splitter.put_back_flush()
                return True
            self.packets += 1
            self._send(packet)
            if self.finished:
                self.surplus = self._splitter.unfinished
                break
        return False

    def close(self) -> T:
        """Return the message. If the stream has ended before it, raise `NetworkError`."""
        if not self.finished and not self._splitter.unfinished:
            self._send(ControlPacket.END_OF_STREAM)
        if not self.finished:
            raise ended_early()
        return self._message

    def _send(self, packet: Packet) -> None:
        if isinstance(packet, bytes) and packet[:4] == b"ERR ":
            raise remote_error(packet[4:])
        try:
            self._parser.send(packet)
        except StopIteration as stop:
            self._message, self.finished = stop.value, True


def text_of(packet: Packet, expected: str) -> str:
    """A packet's line, without its optional newline. `expected` names it in an error."""
    if isinstance(packet, ControlPacket):
        raise unexpected(packet, expected)
    return os.fsdecode(packet.removesuffix(b"\n"))


def remote_error(text: bytes) -> RemoteError:
    lines = os.fsdecode(text[:1000]).strip("\0 \r\n").splitlines()
    return RemoteError(f"the server says: {' '.join(lines)}")


def ended_early() -> NetworkError:
    return NetworkError("the server's answer ended early")


def unexpected(found: Packet | str, expected: str) -> Exception:
    """The error for a packet that the grammar does not allow here."""
    if found is ControlPacket.END_OF_STREAM:
        return ended_early()
    if isinstance(found, ControlPacket):
        what = f"a {found.name.lower()} packet"
    else:
        what = repr(found[:100])
    return ProtocolError(f"expected {expected} from the server, but got {what}")
