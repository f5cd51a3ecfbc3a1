"""Valid inputs for each target to start from."""

import fixtures
from fuzz.entries import EARLY_REF_DELTA, OFS_DELTA, REF_DELTA, SEPARATOR
from fuzz.indexes import SPARSE_INDEX, SPLIT_INDEX
from gitnet.objects.ids import SHA1
from gitnet.objects.lfs_pointer import Pointer
from gitnet.pack.idx import idx_tables
from gitnet.store.reftable.blocks import with_length
from gitnet.store.reftable.logs import log_record
from gitnet.store.reftable.table import Layout, serialize_table
from gitnet.worktree.index import SKIP_WORKTREE, Index, IndexEntry
from gitnet.worktree.index_file import serialize_index
from tests.support import wire
from tests.support.packs import PackBuilder, blob, commit, copy, delta, insert, tag, tree

_ONE, _TWO = blob(b"one\n"), blob(b"one\ntwo\n")
_SMALL, _LARGE = tree({"a": _ONE}), tree({"a": _ONE, "b": _TWO})
_TIP = commit(_LARGE, commit(_SMALL))
_ID = _TIP.id.encode()
_ENTRIES = [
    IndexEntry(b"a/b", 0o100644, _ONE.id),
    IndexEntry(b"a/c", 0o120000, _TWO.id, flags=SKIP_WORKTREE),
]
_OPTIONS = [b"option refname refs/c/1\n", b"option new-oid " + _ID, b"option forced-update\n"]
_REPORT = wire.encode([b"unpack ok\n", b"ok refs/a\n", *_OPTIONS, b"ng refs/b denied\n", 0])
_TREES = {b"": _LARGE.id, b"a": _SMALL.id}


def _reftable(refs: int, logs: int) -> bytes:
    """A table without the header and the checksum in its footer."""
    values = [b"", _ONE.digest, _ONE.digest + _TWO.digest, with_length(b"refs/heads/main")]
    identity, ids = "A <a@example.com> 1700000000 +0530", (_ONE.id, _TWO.id)
    table = serialize_table(
        [
            (b"refs/heads/%02d" % number, number % 4, 1, values[number % 4])
            for number in range(refs)
        ],
        sorted(log_record("HEAD", number, ids, identity, b"moved") for number in range(logs)),
        (1, 20),
        SHA1,
        Layout(160, 2),
    )
    return table[:-68] + table[-44:-4]


def _recorded(name: str, number: int) -> bytes:
    return fixtures.exchange(name)[number].response


# The first byte of a `pktline`, `advertisement` or `report` seed chooses the parser.
SEEDS = {
    "pktline": [
        b"\x0a"
        + wire.encode(
            [b"shallow-info\n", b"shallow " + _ID, 1, b"packfile\n", b"\2hi\r", b"\1PACK", 0]
        ),
        b"\x05" + wire.encode([b"shallow " + _ID, 0, b"ACK %s ready\n" % _ID, b"NAK\n"]),
        b"\x08" + wire.encode([b"NAK\n"]) + b"PACK\0\0\0\2",
        b"\x09" + _recorded("v0-clone", -1),
        b"\x09" + _recorded("v0-negotiation", -1),
        b"\x0d" + _recorded("v0-shallow", -1),
        b"\x02" + _recorded("v2-negotiation", -2),
        b"\x0e" + _recorded("v2-shallow", -1),
    ],
    "advertisement": [
        b"A" + wire.encode([b"version 2\n", b"fetch=shallow\n", b"object-format=sha1\n", 0]),
        b"A"
        + wire.encode([b"# service=x\n", 0, _ID + b" HEAD\0symref=HEAD:x", _ID + b" HEAD^{}", 0]),
        b"L" + wire.encode([b"unborn HEAD symref-target:x\n", b"%s t peeled:%s" % (_ID, _ID), 0]),
        *(b"A" + _recorded(name, 0) for name in ("v0-clone", "v0-empty", "v2-clone")),
        *(b"L" + _recorded(name, 1) for name in ("v2-clone", "v2-empty")),
    ],
    "report": [b"P" + _REPORT, b"S" + wire.encode([b"\2hook\n", b"\1", b"\1" + _REPORT, 0])],
    "pack": [
        PackBuilder()
        .add(tag("v", _TIP), _TIP, _SMALL)
        .ofs_delta(_LARGE, _SMALL)
        .ref_delta(_TWO, _ONE)
        .add(_ONE)
        .build()[:-20],
        fixtures.pack("ofs-delta")[:-20],
        fixtures.pack("ref-delta")[:-20],
    ],
    "entries": [
        SEPARATOR.join(
            [
                *(b"\0" + _TIP.data, b"\1" + _LARGE.data, b"\2one\n", b"\3" + tag("v", _TIP).data),
                bytes([OFS_DELTA, 1, 1, 0, 29, 1, 0, 58]),
                bytes([EARLY_REF_DELTA, 4, 1, 29, 29]),
                bytes([REF_DELTA, 2, 0, 104, 105, 1, 0, 4]),
            ]
        )
    ],
    "delta": [delta(256, 12, copy(5, 10), insert(b"hi"))],
    "objects": [
        _LARGE.data,
        tag("v", _TIP).data,
        _TIP.data.replace(b"\n\n", b"\nencoding latin1\n\n\xe9"),
    ],
    "idx": [
        b"\xfftOc\0\0\0\2"
        + idx_tables([_ONE.digest, _TWO.digest], [1, 2], [12, 1 << 32])
        + bytes(40),
        fixtures.idx("ofs-delta"),
    ],
    "index": [
        serialize_index(
            Index({entry.path: entry for entry in _ENTRIES}, {}, _TREES, version), SHA1
        )[:-20]
        for version in (3, 4)
    ]
    + [SPLIT_INDEX, SPARSE_INDEX],
    "reftable": [_reftable(0, 2), _reftable(3, 0), _reftable(30, 12)],
    "config": [b'[core] bare\n\tsize = 1k ; note\n[a "b\\"c"]\n\td = "e\\n" \\\n f\n'],
    "attributes": [
        b'[attr]m text -diff\n**/a/*[!b-d[:digit:]]?/** eol=crlf\n"a\\146 b" m\nb/c m\n'
    ],
    "lfs_pointer": [Pointer.to([b"content"]).serialize()],
}
