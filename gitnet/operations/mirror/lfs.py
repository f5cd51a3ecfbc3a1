"""Mirrors the LFS objects of all the history that a mirror holds."""

from collections.abc import Iterator
from contextlib import closing

from gitnet.config.values import Config
from gitnet.objects.lfs_pointer import LARGEST_POINTER, Pointer
from gitnet.operations.lfs import download_lfs
from gitnet.operations.session import Session
from gitnet.pack.entry import BLOB
from gitnet.stopping import checkpoint
from gitnet.store.git_dir import GitDir
from gitnet.store.loose import list_loose
from gitnet.store.remotes import Remote
from gitnet.store.trees import entry_at
from gitnet.worktree.control_files import config_in


async def mirror_lfs(session: Session, git_dir: GitDir, remote: Remote) -> None:
    """Like git-lfs, it takes any blob that reads as a pointer for one, whatever its attributes."""
    run = session.workers.run
    pointers = await run(lambda: set(filter(None, map(Pointer.parse, _small_blobs(git_dir)))))
    names = {pointer: f"the object {pointer.oid}" for pointer in sorted(pointers)}
    await download_lfs(session, git_dir, remote, await run(_lfsconfig, git_dir), names)


def _small_blobs(git_dir: GitDir) -> Iterator[bytes]:
    objects = git_dir.objects
    for object_id in list_loose(objects.directory, git_dir.format):
        if objects.locate(object_id).size <= LARGEST_POINTER and objects.kind(object_id) == "blob":
            yield objects.read_as("blob", object_id)
    for pack in objects.packs:
        with closing(pack.open_reader(git_dir.limits)) as reader, pack.named_in_errors():
            for offset in map(pack.index.offset_at, pack.index.rows_by_offset()):
                checkpoint()
                if reader.size(offset) <= LARGEST_POINTER and reader.code(offset) == BLOB:
                    yield reader.read(offset).data


def _lfsconfig(git_dir: GitDir) -> Config:
    head = git_dir.refs.get("HEAD")
    entry = entry_at(git_dir.objects, git_dir.history()[head].tree, b".lfsconfig") if head else None
    return config_in(git_dir.objects, entry, ".lfsconfig")
