"""Each target feeds bytes to a parser. It may write files into the current directory."""

import hashlib
import os
import zlib
from collections.abc import Callable
from contextlib import closing
from pathlib import Path

from fuzz.entries import entries
from fuzz.indexes import SHARED_INDEX
from gitnet.config.edit import with_setting
from gitnet.config.files import parse_settings
from gitnet.config.values import Config
from gitnet.encoding import as_utf8
from gitnet.limits import MIB, Limits
from gitnet.objects.ids import SHA1
from gitnet.objects.lfs_pointer import Pointer
from gitnet.objects.links import commit_time, links_of
from gitnet.objects.typed import Commit, Tree
from gitnet.pack.delta import apply_delta
from gitnet.pack.entry import BLOB
from gitnet.pack.idx import PackIndex
from gitnet.pack.incoming import IncomingPack
from gitnet.protocol.advertisement import parse_advertisement
from gitnet.protocol.capabilities import Capabilities
from gitnet.protocol.fetch.request import Deepen, FetchRequest
from gitnet.protocol.fetch.response import FetchResponse
from gitnet.protocol.ls_refs import parse_ls_refs
from gitnet.protocol.pktline import Reader
from gitnet.protocol.push.report import PushResponse
from gitnet.store.reftable.blocks import DELETION, LOG, REF
from gitnet.store.reftable.logs import log_entry
from gitnet.store.reftable.table import Layout, Table, serialize_table
from gitnet.worktree.attributes import Rules, parse_attributes
from gitnet.worktree.index_file import parse_index, serialize_index
from gitnet.worktree.patterns import PathPattern

LIMITS = Limits(max_object_bytes=MIB, max_delta_bytes=4 * MIB)
DELTA_BASE = bytes(range(256))


def pktline(data: bytes) -> None:
    """The first byte chooses the kind of server and of request."""
    choice = data[0] if data else 0
    server = Capabilities(choice & 2, {"side-band-64k": ""} if choice & 1 else {})
    request = FetchRequest([SHA1.zero], deepen=Deepen(choice & 4))
    response = FetchResponse(server, request, LIMITS, done=bool(choice & 8))
    response.feed(data[1:20])
    response.feed(data[20:])
    response.close()


def advertisement(data: bytes) -> None:
    reader = Reader(
        parse_ls_refs(SHA1, LIMITS) if data[:1] == b"L" else parse_advertisement(LIMITS)
    )
    reader.feed(data[1:])
    reader.close()


def report(data: bytes) -> None:
    """The first byte chooses whether the report of a push comes on a side-band."""
    words = ["report-status-v2", *(["side-band-64k"] if data[:1] == b"S" else [])]
    response = PushResponse(Capabilities.parse(0, words), LIMITS)
    response.feed(data[1:20])
    response.feed(data[20:])
    response.take_messages()
    assert all(response.close().refs.values())


def pack(data: bytes) -> None:
    """On the engine that `GITNET_ENGINE` names."""
    with closing(IncomingPack("pack", SHA1, LIMITS)) as incoming:
        incoming.write([data, hashlib.sha1(data).digest()])
        incoming.end_transfer()
        incoming.absent()
        incoming.finish("idx")


def delta(data: bytes) -> None:
    apply_delta(BLOB, DELTA_BASE, data, LIMITS, [])


def objects(data: bytes) -> None:
    commit = Commit.parse(data)
    assert commit.serialize() == data
    repr((commit.author, commit.committer, commit.message, commit_time(data)))
    if data.startswith((b"tree", b"object")):
        links_of("commit" if data.startswith(b"tree") else "tag", data, SHA1.size)
    else:
        assert Tree.parse(data).serialize() == data


def idx(data: bytes) -> None:
    Path("idx").write_bytes(data)
    with closing(PackIndex("idx", SHA1.size)) as index:
        for row in index.rows_by_offset():
            index.find(index.id_at(row))
            index.crc_at(row)


def index(data: bytes) -> None:
    """A split index can link to `SHARED_INDEX`."""
    serialize_index(parse_index(data + bytes(SHA1.size), SHA1, lambda name: SHARED_INDEX), SHA1)


def reftable(data: bytes) -> None:
    """The footer gets the right header and checksum. What is read must survive a rewrite."""
    footer = data[:24] + data[-40:]
    table = Table(data[:-40] + footer + zlib.crc32(footer).to_bytes(4), SHA1, "table")
    refs, logs = table.records(REF), table.records(LOG)
    assert all(table.ref(record[0]) == record for record in refs)
    for record in logs:
        if record[1] != DELETION:
            log_entry(record, SHA1)
    written = serialize_table(refs, logs, (table.least, table.greatest), SHA1, Layout(256, 3))
    copy = Table(written, SHA1, "copy")
    assert (copy.records(REF), copy.records(LOG)) == (refs, logs)


def config(data: bytes) -> None:
    text = os.fsdecode(as_utf8(data))
    settings = Config(parse_settings(text, "config"))
    edited = with_setting(text, "core.bare", "a value", "config", add=True)
    assert Config(parse_settings(edited, "config")).get_all("core.bare")[-1] == "a value"
    settings.get_int("core.size", 0)
    settings.get_bool("core.bare")


def attributes(data: bytes) -> None:
    """Looking a rule up must find what matching its pattern would."""
    lines, rules = list(parse_attributes(data)), Rules(b"a", ignore_case=False)
    for glob, assignments in lines:
        rules.add(glob, assignments)
    for path in (b"a/a", b"a/b/c", b"a/" * 20 + b"a" * 40):
        expected = [given for glob, given in lines if PathPattern(glob, b"a").matches(path)]
        assert rules.matching(path) == expected[::-1]


def lfs_pointer(data: bytes) -> None:
    if pointer := Pointer.parse(data):
        assert Pointer.parse(pointer.serialize()) == pointer


TARGETS: dict[str, Callable[[bytes], None]] = {
    target.__name__: target
    for target in (
        pktline,
        advertisement,
        report,
        pack,
        entries,
        delta,
        objects,
        idx,
        index,
        reftable,
        config,
        attributes,
        lfs_pointer,
    )
}
