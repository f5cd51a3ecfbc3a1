"""pkt-line framing: four hex digits of length, which count themselves, and then the payload."""

import os
import re
from collections.abc import Generator, Iterable, Iterator
from enum import Enum
from typing import Generic, TypeAlias, TypeVar

from gitnet.errors import NetworkError, ProtocolError, UsageError

MAX_PACKET = 65520

_LENGTH = re.compile(b"[0-9a-fA-F]{4}")

T = TypeVar("T")


class ControlPacket(Enum):
    FLUSH = 0
    DELIMITER = 1
    RESPONSE_END = 2
    END_OF_STREAM = -1


Packet: TypeAlias = bytes | ControlPacket
# A parser reads top to bottom, and gets its next packet from `yield`.
Parser: TypeAlias = Generator[None, Packet, T]


class RemoteError(ProtocolError):
    """The server said no in its own words."""


def encode(lines: Iterable[str | ControlPacket]) -> bytes:
    packets = []
    for line in lines:
        if isinstance(line, ControlPacket):
            packets.append(b"%04x" % line.value)
            continue
        payload = os.fsencode(line)
        if len(payload) + 5 > MAX_PACKET or b"\n" in payload:
            raise UsageError(f"'{line[:80]}' cannot be sent as one line of a request")
        packets.append(b"%04x%s\n" % (len(payload) + 5, payload))
    return b"".join(packets)


class PacketSplitter:
    """Cuts a stream into packets, wherever its chunks happen to end."""

    def __init__(self) -> None:
        self.unfinished = b""

    def feed(self, chunk: bytes) -> Iterator[Packet]:
        data = self.unfinished + chunk
        position = 0
        while len(data) - position >= 4:
            digits = _LENGTH.match(data, position)
            length = int(digits[0], 16) if digits else 3
            if length == 3 or length > MAX_PACKET:
                found = os.fsdecode(data[position : position + 4])
                raise ProtocolError(f"the server sent '{found}' where a packet length belongs")
            if length > len(data) - position:
                break
            yield ControlPacket(length) if length < 4 else data[position + 4 : position + length]
            position += max(length, 4)
        self.unfinished = data[position:]


class Reader(Generic[T]):
    """Drives a parser with the body of a response."""

    def __init__(self, parser: Parser[T]) -> None:
        self._splitter = PacketSplitter()
        self._parser = parser
        self._result: list[T] = []
        next(parser)

    @property
    def finished(self) -> bool:
        return bool(self._result)

    @property
    def unfinished_payload(self) -> bytes:
        return b"" if self.finished else self._splitter.unfinished[4:]

    def feed(self, chunk: bytes) -> None:
        if not self.finished:
            for packet in self._splitter.feed(chunk):
                self._send(packet)
                if self.finished:
                    break

    def close(self) -> T:
        """The body has ended: return the message, if it was whole."""
        if not self.finished and not self._splitter.unfinished:
            self._send(ControlPacket.END_OF_STREAM)
        if not self.finished:
            raise ended_early()
        return self._result[0]

    def _send(self, packet: Packet) -> None:
        if isinstance(packet, bytes) and packet.startswith(b"ERR "):
            raise refusal(packet[4:])
        try:
            self._parser.send(packet)
        except StopIteration as stop:
            self._result.append(stop.value)


def text_of(packet: Packet, expected: str) -> str:
    if isinstance(packet, ControlPacket):
        raise unexpected(packet, expected)
    return os.fsdecode(packet.removesuffix(b"\n"))


def refusal(words: bytes) -> RemoteError:
    lines = os.fsdecode(words[:1000]).strip("\0 \r\n").splitlines()
    return RemoteError(f"the server says: {' '.join(lines)}")


def ended_early() -> NetworkError:
    return NetworkError("the server's answer ended early")


def unexpected(found: Packet | str, expected: str) -> Exception:
    if found is ControlPacket.END_OF_STREAM:
        return ended_early()
    what = (
        f"a {found.name.lower()} packet" if isinstance(found, ControlPacket) else repr(found[:100])
    )
    return ProtocolError(f"expected {expected} from the server, but got {what}")
