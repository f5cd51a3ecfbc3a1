"""How a server lists its refs: in the advertisement (v0), or in answer to `ls-refs` (v2)."""

from collections.abc import Iterable
from dataclasses import dataclass, replace

from gitnet.limits import Limits, check_limit
from gitnet.objects.ids import ObjectFormat
from gitnet.protocol.capabilities import Capabilities
from gitnet.protocol.pktline import ControlPacket, Packet, Parser, text_of, unexpected

_LONGEST_SHORT_SECTION = 1000


@dataclass(frozen=True, slots=True)
class RemoteRef:
    """A ref on a server.

    `peeled` is what an annotated tag points at; `target` is the ref that a symbolic ref names.
    """

    name: str
    id: str
    peeled: str | None = None
    target: str | None = None


@dataclass(frozen=True)
class RefListing:
    refs: list[RemoteRef]
    unborn_head: str | None = None
    shallow: frozenset[str] = frozenset()


@dataclass(frozen=True)
class Advertisement:
    capabilities: Capabilities
    listing: RefListing | None


def parse_advertisement(limits: Limits) -> Parser[Advertisement]:
    packet = yield
    if isinstance(packet, bytes) and packet.startswith(b"# service="):
        yield from _short_section("the end of the service banner")
        packet = yield
    elif packet is ControlPacket.FLUSH:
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
    lines = 0
    while packet is not ControlPacket.FLUSH:
        first, _, name = text_of(packet, "a ref").partition("\0")[0].partition(" ")
        if first == "shallow":
            shallow.add(checked_id(name, object_format))
        elif not name.endswith("^{}"):
            refs.append(RemoteRef(name, checked_id(first, object_format), None, targets.get(name)))
        elif refs and refs[-1].name == name[:-3]:
            refs[-1] = replace(refs[-1], peeled=checked_id(first, object_format))
        lines += 1  # A ref may take two. Lines that add nothing must end as well.
        check_limit(limits, "max_refs", max(len(refs) + len(shallow), lines // 2))
        packet = yield
    refs = [ref for ref in refs if ref.id != object_format.zero]
    unborn = None if any(ref.name == "HEAD" for ref in refs) else targets.get("HEAD")
    return Advertisement(capabilities, RefListing(refs, unborn, frozenset(shallow)))


def ls_refs_request(capabilities: Capabilities, prefixes: Iterable[str]) -> bytes:
    arguments = ["peel", "symrefs"]
    if capabilities.supports("unborn", "ls-refs"):
        arguments.append("unborn")
    return capabilities.command("ls-refs", [*arguments, *(f"ref-prefix {p}" for p in prefixes)])


def parse_ls_refs(object_format: ObjectFormat, limits: Limits) -> Parser[RefListing]:
    refs: list[RemoteRef] = []
    unborn, lines = None, 0
    while (packet := (yield)) is not ControlPacket.FLUSH:
        fields = text_of(packet, "a ref").split(" ")
        if len(fields) < 2:
            raise unexpected(packet, "an object id and a ref name")
        peeled = target = None
        for attribute in fields[2:]:
            name, _, value = attribute.partition(":")
            if name == "peeled":
                peeled = checked_id(value, object_format)
            elif name == "symref-target":
                target = value
        if fields[0] != "unborn":
            refs.append(RemoteRef(fields[1], checked_id(fields[0], object_format), peeled, target))
        elif fields[1] == "HEAD":
            unborn = target
        lines += 1
        check_limit(limits, "max_refs", max(len(refs), lines - 1))
    return RefListing(refs, unborn)


def checked_id(text: str, object_format: ObjectFormat) -> str:
    if not object_format.is_id(object_id := text.lower()):
        raise unexpected(text, f"a {object_format.name} object id")
    return object_id
