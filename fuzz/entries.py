"""Packs whose framing and compression are right, so that the fuzzer gets at what lies inside.

The input is a list of entries, divided by `SEPARATOR`. Each starts with a byte for its form. A
delta goes on with the number of its base, and then with instructions of three bytes each.
"""

from collections.abc import Iterator
from contextlib import closing

from gitnet.errors import CorruptData
from gitnet.limits import MIB, Limits
from gitnet.objects.ids import SHA1, TYPE_BY_NUMBER
from gitnet.objects.links import links_of
from gitnet.pack.engine import load_engine
from gitnet.pack.idx import PackIndex
from gitnet.pack.incoming import IncomingPack
from tests.support.packs import Object, PackBuilder, copy, delta, insert

SEPARATOR = b"\xfe\xed"
OFS_DELTA, REF_DELTA, EARLY_REF_DELTA = 4, 5, 6
_LIMITS = Limits(max_object_bytes=MIB, max_delta_bytes=4 * MIB)


def entries(data: bytes) -> None:
    """The engine must find the objects and the links that were put in, and no others."""
    objects, pack = _build(data)
    with closing(IncomingPack("pack", SHA1, _LIMITS)) as incoming:
        for start in range(0, len(pack), 97):
            incoming.write([pack[start : start + 97]])
            incoming.advance(cache_bytes=len(data) % 3 * 512)
        try:
            incoming.end_transfer()
        except CorruptData:
            assert len({item.id for item in objects}) < len(objects) or not _is_sound(objects)
            raise
        absent = incoming.absent()
        incoming.finish("idx")
    assert _is_sound(objects)
    assert absent.keys() == {oid for oid, _ in _links(objects)} - {item.id for item in objects}
    with closing(PackIndex("idx", SHA1.size)) as index:
        offsets = [index.find(item.digest) or 0 for item in objects]
        found = load_engine().read_many("pack", SHA1.size, _LIMITS, index.find, offsets)
    assert [Object(TYPE_BY_NUMBER[code], content) for code, content in found] == objects


def _build(data: bytes) -> tuple[list[Object], bytes]:
    objects: list[Object] = []
    early, late = [], []
    for piece in filter(None, data.split(SEPARATOR)):
        form = piece[0] % 7
        if form < OFS_DELTA:
            objects.append(Object(TYPE_BY_NUMBER[form + 1], piece[1:]))
            late.append((PackBuilder.add, objects[-1]))
        elif objects and len(piece) > 1:
            base = objects[piece[1] % len(objects)]
            result, instructions = _applied(base.data, piece[2:])
            objects.append(Object(base.type, result))
            add = PackBuilder.ofs_delta if form == OFS_DELTA else PackBuilder.ref_delta
            place = early if form == EARLY_REF_DELTA else late
            place.append((add, objects[-1], base, instructions))
    builder = PackBuilder()
    for add, *arguments in [*reversed(early), *late]:
        add(builder, *arguments)
    return objects, builder.build()


def _applied(base: bytes, program: bytes) -> tuple[bytes, bytes]:
    result, instructions = b"", []
    for kind, first, second in zip(program[::3], program[1::3], program[2::3], strict=False):
        piece = base[first : first + second] if kind & 1 else bytes([first, second])
        if piece:
            result += piece
            instructions.append(copy(first, len(piece)) if kind & 1 else insert(piece))
    return result, delta(len(base), len(result), *instructions)


def _links(objects: list[Object]) -> Iterator[tuple[str, str]]:
    return (link for item in objects for link in links_of(item.type, item.data, SHA1.size))


def _is_sound(objects: list[Object]) -> bool:
    """Whether all parse, and no id is taken for two types."""
    try:
        claims = {*_links(objects), *((item.id, item.type) for item in objects)}
    except CorruptData:
        return False
    return len(claims) == len(dict(claims))
