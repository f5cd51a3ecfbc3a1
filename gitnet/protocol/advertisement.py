"""The advertisement: what a server says first. See gitprotocol-pack(5) and gitprotocol-v2(5).

Version 0 lists all refs, with the capabilities behind a NUL on the first line. Version 2 lists
only capabilities, and leaves the refs to `ls-refs`. The banner comes only over HTTP.

    version 0                                       version 2
    # service=git-upload-pack                       version 2
    0000                                            ls-refs=unborn
    <id> HEAD\\0symref=HEAD:refs/heads/main ...      fetch=shallow filter
    <id> refs/tags/v1                               object-format=sha1
    <id> refs/tags/v1^{}    what the tag points at  0000
    0000
"""

import os
from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass, replace

from gitnet.limits import Limits, check_limit, limit_exceeded
from gitnet.objects.ids import ObjectFormat
from gitnet.protocol.capabilities import Capabilities
from gitnet.protocol.pktline import ControlPacket, Packet, Parser, text_of, unexpected
from gitnet.records import record
from gitnet.stopping import checkpoint

_LONGEST_SHORT_SECTION = 1000
# Only the line of a peeled tag has one.
_CARET = ord("^")


@dataclass(frozen=True, slots=True)
class RemoteRef:
    """A ref on a server.

    `peeled` is what an annotated tag points at; `target` is the ref that a symbolic ref names.
    """

    name: str
    id: str
    peeled: str | None = None
    target: str | None = None


@record(frozen=True)
class RefListing:
    """The refs of a server.

    `unborn_head` is the branch that HEAD names if that has no commit. `shallow` has the commits at
    which the server's own history ends, if it has said so. `haves` are the ids of the `.have`
    lines of receive-pack: what it has in its alternates.
    """

    refs: list[RemoteRef]
    unborn_head: str | None = None
    shallow: frozenset[str] = frozenset()
    haves: frozenset[str] = frozenset()


@record(frozen=True)
class Advertisement:
    """A server's capabilities, and in version 0 its refs."""

    capabilities: Capabilities
    listing: RefListing | None


def parse_advertisement(limits: Limits, *, stateless: bool = True) -> Parser[Advertisement]:
    """Parse an advertisement of any version, up to its last flush."""
    packet = yield
    if isinstance(packet, bytes) and packet.startswith(b"# service="):
        yield from _short_section("the end of the service banner")
        packet = yield
    elif packet is ControlPacket.FLUSH and stateless:
        raise unexpected(packet, "the service banner")
    if packet in (b"version 2", b"version 2\n"):
        words = yield from _short_section("the end of the capabilities")
        return Advertisement(Capabilities.parse(2, words), None)
    if packet in (b"version 1", b"version 1\n"):
        packet = yield
    return (yield from _parse_v0_refs(packet, limits))


def _short_section(end: str) -> Parser[list[str]]:
    lines = []
    while (packet := (yield)) is not ControlPacket.FLUSH:
        lines.append(text_of(packet, end))
        if len(lines) > _LONGEST_SHORT_SECTION:
            raise unexpected(packet, end)
    return lines


def _parse_v0_refs(packet: Packet, limits: Limits) -> Parser[Advertisement]:
    words: list[str] = []
    if packet is not ControlPacket.FLUSH:
        words = text_of(packet, "a list of refs").partition("\0")[2].split(" ")
    capabilities = Capabilities.parse(0, filter(None, words))
    object_format = capabilities.object_format
    symrefs = (word[7:].partition(":") for word in words if word.startswith("symref="))
    targets = {name: target for name, _, target in symrefs}
    refs: list[RemoteRef] = []
    shallow: set[str] = set()
    # A ref may take two lines. Lines that add nothing must end as well.
    for line in (yield from ref_lines(packet, limits, limits.max_refs, 2 * limits.max_refs + 1)):
        first, _, name = line.partition("\0")[0].partition(" ")
        if first == "shallow":
            shallow.add(checked_id(name, object_format))
        elif not name.endswith("^{}"):
            refs.append(RemoteRef(name, checked_id(first, object_format), None, targets.get(name)))
        elif refs and refs[-1].name == name[:-3]:
            refs[-1] = replace(refs[-1], peeled=checked_id(first, object_format))
    check_limit(limits, "max_refs", len(refs) + len(shallow))
    zero = object_format.zero
    refs = [ref for ref in refs if ref.id != zero]
    haves = frozenset(ref.id for ref in refs if ref.name == ".have")
    refs = [ref for ref in refs if ref.name != ".have"]
    unborn = None if any(ref.name == "HEAD" for ref in refs) else targets.get("HEAD")
    return Advertisement(capabilities, RefListing(refs, unborn, frozenset(shallow), haves))


def ref_lines(packet: Packet, limits: Limits, most_refs: int, most: int) -> Parser[Iterator[str]]:
    """Collect at most `most` lines from `packet` up to a flush, `most_refs` of them not peeled.

    Counting is far quicker than parsing, so an endless list is refused before any is parsed.
    """
    packets: deque[bytes] = deque()
    while isinstance(packet, bytes):
        packets.append(packet)
        most -= 1
        if _CARET not in packet:
            most_refs -= 1
        if most < 0 or most_refs < 0:
            raise limit_exceeded(limits, "max_refs")
        packet = yield
    if packet is not ControlPacket.FLUSH:
        raise unexpected(packet, "a ref")
    return _decoded(packets)


def _decoded(packets: deque[bytes]) -> Iterator[str]:
    while packets:
        checkpoint()
        yield os.fsdecode(packets.popleft().removesuffix(b"\n"))


def checked_id(text: str, object_format: ObjectFormat) -> str:
    """An object id from the server, in lower case. Raises if it is none."""
    if not object_format.is_id(object_id := text.lower()):
        raise unexpected(text, f"a {object_format.name} object id")
    return object_id
