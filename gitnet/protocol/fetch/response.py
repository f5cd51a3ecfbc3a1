"""The response to a fetch request. See gitprotocol-v2(5) and gitprotocol-pack(5).

    version 2                      version 0
    acknowledgments                shallow <id>      the new boundary, if deepening
    ACK <id>    a have in common   0000
    ready       that is enough     ACK <id> common
    0001                           ACK <id> ready
    shallow-info                   NAK               the end of a round
    shallow <id>                   ACK <id>          the last one: the pack follows
    0001                           \\1PACK...         see `sideband`
    packfile                       0000
    \\1PACK...
    0000

A round that does not lead to a pack ends after the acknowledgments: with a flush in version 2, and
with `NAK` in version 0.
"""

from gitnet.limits import Limits
from gitnet.protocol.advertisement import checked_id
from gitnet.protocol.capabilities import Capabilities
from gitnet.protocol.fetch.request import FetchRequest
from gitnet.protocol.pktline import ControlPacket, Packet, Parser, Reader, text_of, unexpected
from gitnet.protocol.sideband import DATA, ERROR, PROGRESS, Demultiplexer, Output, OverheadCounter


class FetchResponse:
    """Parses the response to one round of a fetch.

    `feed` it until it `has_pack` or is `finished`: its attributes then say what the server has
    acknowledged. From there on, `take` gives the pack data and the messages of each chunk.
    """

    def __init__(
        self,
        server: Capabilities,
        request: FetchRequest,
        limits: Limits,
        *,
        done: bool,
        stateless: bool = True,
        is_first_round: bool = True,
    ) -> None:
        self.common: list[str] = []
        self.ready = False
        self.shallow: set[str] = set()
        self.unshallow: set[str] = set()
        self.has_pack = False
        self._format = server.object_format
        self._overhead = OverheadCounter(limits)
        self._sideband = Demultiplexer(self._overhead)
        self._no_sideband = server.version == 0 and not (
            server.supports("side-band") or server.supports("side-band-64k")
        )
        self._possible_signature = b""
        # With `no-done`, a server that is ready sends the pack without waiting for another round.
        self._no_done = stateless and server.supports("no-done")
        if server.version == 2:
            self._reader = Reader(self._parse_v2())
        else:
            has_boundary = bool(request.deepen) and (stateless or is_first_round)
            self._reader = Reader(self._parse_v0(has_boundary, done))

    @property
    def finished(self) -> bool:
        return self._reader.finished

    @property
    def surplus(self) -> bytes:
        """What was fed beyond the end of the response."""
        return self._reader.surplus

    def feed(self, chunk: bytes) -> None:
        if self._no_sideband:
            self._feed_without_sideband(chunk)
        else:
            self._reader.feed(chunk)

    def take(self) -> Output:
        """The pack data and the messages that have arrived since the last call."""
        return self._sideband.take()

    def salvage_partial_packet(self) -> None:
        """After the connection broke: pass on the pack data of the packet that it broke in."""
        payload = self._reader.unfinished_payload
        if payload.startswith(DATA):
            self._sideband.output.data.append(payload[1:])

    def close(self) -> None:
        """No more will be fed. Raises `NetworkError` unless the response was whole."""
        if not (self._no_sideband and self.has_pack):
            self._reader.close()

    def _parse_v2(self) -> Parser[None]:
        while (section := text_of((yield), "the name of a section")) != "packfile":
            if section not in ("acknowledgments", "shallow-info"):
                raise unexpected(section, "the name of a section")
            self._overhead.count(len(section))
            while isinstance(packet := (yield), bytes):
                self._parse_ack_or_shallow(packet)
            if packet is ControlPacket.FLUSH and section == "acknowledgments":
                return
            if packet is not ControlPacket.DELIMITER:
                raise unexpected(packet, "another section")
        yield from self._parse_pack((yield))

    def _parse_v0(self, has_boundary: bool, done: bool, may_restart: bool = True) -> Parser[None]:
        if has_boundary:
            while (packet := (yield)) is not ControlPacket.FLUSH:
                self._parse_ack_or_shallow(packet)
        answered = False
        while isinstance(packet := (yield), bytes) and packet[:1] not in (DATA, PROGRESS, ERROR):
            self._parse_ack_or_shallow(packet)
            answered = answered or packet.startswith((b"ACK", b"NAK"))
            if packet.startswith(b"NAK") and not (done or (self.ready and self._no_done)):
                return
        if packet is ControlPacket.FLUSH and not answered and may_restart:
            # Some servers state their boundary to any shallow client, deepening or not.
            yield from self._parse_v0(False, done, may_restart=False)
        elif isinstance(packet, bytes):
            yield from self._parse_pack(packet)
        elif done or not answered:
            raise unexpected(packet, "a pack")

    def _parse_ack_or_shallow(self, packet: Packet) -> None:
        line = text_of(packet, "an acknowledgment")
        self._overhead.count(len(line))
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

    def _parse_pack(self, first: Packet) -> Parser[None]:
        self.has_pack = True
        yield from self._sideband.parse(first)

    def _feed_without_sideband(self, chunk: bytes) -> None:
        """The pack follows the last packet unframed. No line before it can have its signature."""
        if not self.has_pack:
            text = self._possible_signature + chunk
            start = text.find(b"PACK\0")
            self.has_pack = start >= 0
            if not self.has_pack:
                start = len(text) - next((n for n in (4, 3, 2, 1) if text[-n:] == b"PACK"[:n]), 0)
            self._reader.feed(text[:start])
            self._possible_signature = chunk = text[start:]
        if self.has_pack:
            self._sideband.output.data.append(chunk)
