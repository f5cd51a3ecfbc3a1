"""A split and a sparse index, without their checksums, and the shared index of the first."""

import struct

from gitnet.objects.ids import SHA1
from gitnet.objects.tree import DIRECTORY, FILE
from gitnet.worktree.index import SKIP_WORKTREE, Index, IndexEntry
from gitnet.worktree.index_file import serialize_index


def _index(*paths: bytes, is_sparse: bool = False) -> bytes:
    index = Index(is_sparse=is_sparse)
    for path in paths:
        mode = DIRECTORY if path.endswith(b"/") else FILE
        index.put(IndexEntry(path, mode, "1" * SHA1.hex_size, flags=SKIP_WORKTREE))
    return serialize_index(index, SHA1)


SHARED_INDEX = _index(*(b"%03d" % number for number in range(130)))
# A run of 64 entries is deleted, and the entry after it is replaced.
_LINK = (
    SHARED_INDEX[-SHA1.size :]
    + struct.pack(">IIQI", 64, 1, 1 << 1 | 1, 0)
    + struct.pack(">IIQQI", 65, 2, 1 << 33 | 1 << 1, 1, 0)
)
SPLIT_INDEX = _index(b"", b"new")[: -SHA1.size] + struct.pack(">4sI", b"link", len(_LINK)) + _LINK
SPARSE_INDEX = _index(b"a", b"b/", b"c/d/", is_sparse=True)[: -SHA1.size]
