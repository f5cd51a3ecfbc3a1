"""Side-band: data, progress and errors on one stream. See gitprotocol-pack(5).

The first byte of each packet names its band, and a flush ends them all.

    \\1 PACK...               data: a pack, or the report of a push. Empty, it is a keep-alive
    \\2 Counting objects\\r    a message for the user; one that ends in CR is soon replaced
    \\3 out of memory         a fatal error
"""

import re
from typing import NamedTuple

from gitnet.limits import Limits, check_limit
from gitnet.progress import RemoteMessage
from gitnet.protocol.pktline import (
    ControlPacket,
    Packet,
    Parser,
    ended_early,
    remote_error,
    unexpected,
)
from gitnet.sanitize import printable

DATA, PROGRESS, ERROR = b"\1", b"\2", b"\3"

_LONGEST_MESSAGE = 4096
_MESSAGE_LINE = re.compile(rb"([^\r\n]*+)(\r\n|\r|\n)")
# However small, a packet costs time. Beyond as many as an honest server sends, each counts as
# at least this many bytes, so that an endless stream of them soon reaches the limit.
_PACKET_COST = 1024
_LINE_COST = 512
_PACKETS_AT_TRUE_SIZE = 20_000


class Output(NamedTuple):
    """What has come on the data band and on the progress band."""

    data: list[bytes]
    messages: list[RemoteMessage]


class OverheadCounter:
    """Counts the parts of a response that are not pack data against `max_response_bytes`."""

    def __init__(self, limits: Limits) -> None:
        self._limits = limits
        self._bytes = self._packets = 0

    def count(self, size: int, cost: int = _LINE_COST) -> None:
        self._packets += 1
        self._bytes += max(size, cost if self._packets > _PACKETS_AT_TRUE_SIZE else 1)
        check_limit(self._limits, "max_response_bytes", self._bytes)


class Demultiplexer:
    """Sorts side-band packets into data and messages, which collect in `output`."""

    def __init__(self, overhead: OverheadCounter) -> None:
        self.output = Output([], [])
        self._overhead = overhead
        self._unfinished_message = b""

    def take(self) -> Output:
        """What has arrived since the last call."""
        output, self.output = self.output, Output([], [])
        return output

    def parse(self, packet: Packet) -> Parser[None]:
        """Parse from `packet` up to the flush."""
        while isinstance(packet, bytes):
            band, payload = packet[:1], packet[1:]
            if band == DATA and payload:
                self.output.data.append(payload)
            elif band == ERROR:
                raise remote_error(payload)
            elif band in (PROGRESS, DATA, b""):
                self._overhead.count(len(payload), _PACKET_COST)
                self._collect_messages(payload)
            else:
                raise unexpected(packet, "side-band data")
            packet = yield
        self._collect_messages(b"\n")
        if packet is ControlPacket.END_OF_STREAM:
            raise ended_early()

    def _collect_messages(self, payload: bytes) -> None:
        """A line may span packets, and a packet may have many lines."""
        text = self._unfinished_message + payload
        end = max(text.rfind(b"\r"), text.rfind(b"\n")) + 1
        self._unfinished_message = text[end : end + _LONGEST_MESSAGE]
        for line, ending in _MESSAGE_LINE.findall(text, 0, end):
            self._overhead.count(0)
            if line := line[:_LONGEST_MESSAGE].rstrip():
                self.output.messages.append(RemoteMessage(printable(line), ending == b"\r"))
