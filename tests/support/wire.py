"""Just enough pkt-line to forge and rewrite messages, independent of the code under test."""

from collections.abc import Iterable

MAX_BAND_DATA = 65515

ADVERTISEMENT = {"Content-Type": "application/x-git-upload-pack-advertisement"}
RESULT = {"Content-Type": "application/x-git-upload-pack-result"}

# A payload, or the number of a special packet: 0 for a flush, 1 for a delimiter.
Packet = bytes | int


def encode(packets: Iterable[Packet]) -> bytes:
    return b"".join(
        b"%04x" % packet if isinstance(packet, int) else b"%04x%s" % (len(packet) + 4, packet)
        for packet in packets
    )


def decode(data: bytes) -> list[Packet]:
    packets: list[Packet] = []
    at = 0
    while at < len(data):
        length = int(data[at : at + 4], 16)
        packets.append(length if length < 4 else data[at + 4 : at + length])
        at += max(length, 4)
    return packets


def pieces(data: bytes, size: int) -> list[bytes]:
    return [data[at : at + size] for at in range(0, len(data), size)]


def pack_packets(pack: bytes, size: int = MAX_BAND_DATA) -> list[bytes]:
    return [b"\x01" + piece for piece in pieces(pack, size)]


def is_pack_packet(packet: Packet) -> bool:
    return isinstance(packet, bytes) and packet.startswith(b"\x01")
