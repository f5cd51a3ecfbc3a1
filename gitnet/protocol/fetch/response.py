"""The answer to a fetch request: acknowledgments, the shallow boundary, and perhaps a pack."""

import re
from typing import NamedTuple

from gitnet.limits import Limits, check_limit
from gitnet.progress import RemoteMessage
from gitnet.protocol.advertisement import checked_id
from gitnet.protocol.capabilities import Capabilities
from gitnet.protocol.fetch.request import FetchRequest
from gitnet.protocol.pktline import (
    ControlPacket,
    Packet,
    Parser,
    Reader,
    ended_early,
    refusal,
    text_of,
    unexpected,
)
from gitnet.sanitize import printable

_LONGEST_MESSAGE = 4096
_MESSAGE_LINE = re.compile(rb"([^\r\n]*+)(\r\n|\r|\n)")
# However small, a packet costs time. Beyond as many as an honest server sends, each counts as
# at least this many bytes, so that an endless stream of them soon reaches the limit.
_PACKET_COST = 1024
_PACKETS_AT_TRUE_SIZE = 20_000


class Output(NamedTuple):
    pack: list[bytes]
    messages: list[RemoteMessage]


class FetchResponse:
    """Feed it the body. Everything but the pack and the messages collects in its attributes."""

    def __init__(
        self, server: Capabilities, request: FetchRequest, limits: Limits, *, done: bool
    ) -> None:
        self.common: list[str] = []
        self.ready = False
        self.shallow: set[str] = set()
        self.unshallow: set[str] = set()
        self.has_pack = False
        self._format = server.object_format
        self._limits = limits
        self._overhead = self._packets = 0
        self._output = Output([], [])
        self._unfinished_message = b""
        self._bare_pack = server.version == 0 and not (
            server.supports("side-band") or server.supports("side-band-64k")
        )
        self._before_bare_pack = b""
        if server.version == 2:
            self._reader = Reader(self._parse_v2())
        else:
            self._reader = Reader(self._parse_v0(bool(request.deepen), done))

    @property
    def finished(self) -> bool:
        return self._reader.finished

    def feed(self, chunk: bytes) -> None:
        if self._bare_pack:
            self._feed_without_side_band(chunk)
        else:
            self._reader.feed(chunk)

    def take(self) -> Output:
        output, self._output = self._output, Output([], [])
        return output

    def flush_partial_packet(self) -> None:
        """The connection broke: the start of a packet is pack data as good as any."""
        if (payload := self._reader.unfinished_payload).startswith(b"\1"):
            self._output.pack.append(payload[1:])

    def close(self) -> None:
        if not (self._bare_pack and self.has_pack):
            self._reader.close()

    def _parse_v2(self) -> Parser[None]:
        while (section := text_of((yield), "the name of a section")) != "packfile":
            if section not in ("acknowledgments", "shallow-info", "wanted-refs"):
                raise unexpected(section, "the name of a section")
            self._charge(section)
            while isinstance(packet := (yield), bytes):
                self._note(packet)
            if packet is ControlPacket.FLUSH and section == "acknowledgments":
                return
            if packet is not ControlPacket.DELIMITER:
                raise unexpected(packet, "another section")
        yield from self._demultiplex((yield))

    def _parse_v0(self, deepening: bool, done: bool, *, may_restart: bool = True) -> Parser[None]:
        if deepening:
            while (packet := (yield)) is not ControlPacket.FLUSH:
                self._note(packet)
        answered = False
        while isinstance(packet := (yield), bytes) and packet[:1] not in (b"\1", b"\2", b"\3"):
            self._note(packet)
            answered = answered or packet.startswith((b"ACK", b"NAK"))
        if packet is ControlPacket.FLUSH and not answered and may_restart:
            # Some servers state their boundary to any shallow client, deepening or not.
            yield from self._parse_v0(False, done, may_restart=False)
        elif isinstance(packet, bytes):
            yield from self._demultiplex(packet)
        elif done or not answered:
            raise unexpected(packet, "a pack")

    def _note(self, packet: Packet) -> None:
        line = text_of(packet, "an acknowledgment")
        self._charge(line, _PACKET_COST // 2)
        match line.split(" "):
            case ["ACK", object_id, *status]:
                self.common.append(checked_id(object_id, self._format))
                self.ready = self.ready or status == ["ready"]
            case ["ready"]:
                self.ready = True
            case ["shallow", object_id]:
                self.shallow.add(checked_id(object_id, self._format))
            case ["unshallow", object_id]:
                self.unshallow.add(checked_id(object_id, self._format))
            case ["NAK"] | [""]:
                pass
            case _:
                raise unexpected(line, "an acknowledgment")

    def _demultiplex(self, packet: Packet) -> Parser[None]:
        self.has_pack = True
        while isinstance(packet, bytes):
            band, payload = packet[:1], packet[1:]
            if band == b"\1" and payload:
                self._output.pack.append(payload)
            elif band == b"\3":
                raise refusal(payload)
            elif band in (b"", b"\1", b"\2"):
                self._charge(payload)
                self._collect_messages(payload)
            else:
                raise unexpected(packet, "side-band data")
            packet = yield
        self._collect_messages(b"\n")
        if packet is ControlPacket.END_OF_STREAM:
            raise ended_early()

    def _collect_messages(self, payload: bytes) -> None:
        text = self._unfinished_message + payload
        end = max(text.rfind(b"\r"), text.rfind(b"\n")) + 1
        self._unfinished_message = text[end : end + _LONGEST_MESSAGE]
        for line, ending in _MESSAGE_LINE.findall(text, 0, end):
            self._charge(b"", _PACKET_COST // 2)
            if line := line[:_LONGEST_MESSAGE].rstrip():
                self._output.messages.append(RemoteMessage(printable(line), ending == b"\r"))

    def _feed_without_side_band(self, chunk: bytes) -> None:
        """The pack follows the last packet unframed. No line before it can hold its signature."""
        if not self.has_pack:
            text = self._before_bare_pack + chunk
            start = text.find(b"PACK\0")
            self.has_pack = start >= 0
            if not self.has_pack:
                start = len(text) - next((n for n in (4, 3, 2, 1) if text[-n:] == b"PACK"[:n]), 0)
            self._reader.feed(text[:start])
            self._before_bare_pack = chunk = text[start:]
        if self.has_pack:
            self._output.pack.append(chunk)

    def _charge(self, payload: bytes | str, least: int = _PACKET_COST) -> None:
        self._packets += 1
        self._overhead += max(len(payload), least if self._packets > _PACKETS_AT_TRUE_SIZE else 1)
        check_limit(self._limits, "max_response_bytes", self._overhead)
