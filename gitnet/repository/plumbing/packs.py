"""Packs that come from a file or a pipe instead of a server."""

import os
from contextlib import closing
from functools import partial
from typing import BinaryIO

from gitnet.limits import MIB, Limits
from gitnet.objects.ids import ObjectFormat
from gitnet.pack.incoming import IncomingPack
from gitnet.store.git_dir import GitDir
from gitnet.store.packs import Pack, install_pack, pack_stem
from gitnet.store.quarantine import unpack


def index_pack_file(source: BinaryIO, idx_path: str, object_format: ObjectFormat) -> str:
    """Write the idx of a pack outside any repository, and return the pack's checksum."""
    import tempfile

    with tempfile.TemporaryDirectory(dir=os.path.dirname(idx_path) or ".") as scratch:
        with closing(IncomingPack(f"{scratch}/pack", object_format, Limits())) as incoming:
            _read(source, incoming)
            name = incoming.finish(f"{scratch}/idx")
        os.chmod(f"{scratch}/idx", 0o444)
        os.replace(f"{scratch}/idx", idx_path)
    return name


def store_pack(git_dir: GitDir, source: BinaryIO, *, fix_thin: bool, as_loose: bool) -> str:
    """Add a pack to the repository, whole or as loose objects, and return its checksum."""
    with git_dir.scratch as scratch:
        path, idx_path = scratch.temporary_path(), scratch.temporary_path()
        with closing(IncomingPack(path, git_dir.format, git_dir.limits)) as incoming:
            _read(source, incoming)
            if fix_thin:
                incoming.add_missing_bases(git_dir.objects.read_if_present)
            name = incoming.finish(idx_path)
        if as_loose:
            pack = Pack(path, idx_path, git_dir.format.size)
            with closing(pack.index):
                unpack(git_dir, pack, skip_held=True)
        else:
            install_pack(
                scratch, path, idx_path, pack_stem(git_dir.objects.directory, name), promisor=False
            )
    return name


def _read(source: BinaryIO, incoming: IncomingPack) -> None:
    for block in iter(partial(source.read, MIB), b""):
        incoming.write([block])
    while incoming.advance(threads=os.cpu_count() or 1):
        pass
    incoming.end_transfer()
