"""Mirrors the LFS objects of all the history that a mirror holds."""

from collections.abc import Iterator
from contextlib import closing

from gitnet.config.remotes import RemoteConfig
from gitnet.config.values import parse_int
from gitnet.errors import Unsupported
from gitnet.objects.lfs_pointer import LARGEST_POINTER, Pointer
from gitnet.objects.refnames import HEADS
from gitnet.operations.lfs.failures import combined
from gitnet.operations.lfs.fetch import fetch_lfs, missing_locally
from gitnet.operations.lfs.settings import LfsSettings, lfsconfig_in_head
from gitnet.operations.promisor import fetch_objects
from gitnet.pack.entry import BLOB
from gitnet.remote.session import Session
from gitnet.stopping import checkpoint
from gitnet.store.git_dir import GitDir
from gitnet.store.loose import list_loose
from gitnet.worktree.control_files import config_in


async def mirror_lfs(session: Session, git_dir: GitDir, remote: RemoteConfig) -> bool:
    """Get every object that the server has, and then raise for the rest. True if any was absent.

    Like `git lfs fetch --all`, it takes any blob that reads as a pointer for one, whatever its
    attributes, and ignores `lfs.fetchInclude` and `lfs.fetchExclude`.
    """
    run = session.workers.run
    if _may_lack_pointers(remote):
        raise Unsupported(
            f"'{git_dir.path}' is a partial clone, which lacks LFS pointers; "
            "remove it to mirror afresh, or leave out --lfs"
        )
    lacking = await run(missing_locally, git_dir, await run(all_pointers, git_dir))
    if not lacking:
        return False
    entry = await run(lfsconfig_in_head, git_dir)
    if entry and remote.is_promisor:
        await fetch_objects(session, git_dir, [entry.id])
    settings = LfsSettings(
        git_dir,
        lambda: config_in(git_dir.objects.unreplaced, entry, ".lfsconfig"),
        session.reporter.warn,
    )
    branch = await run(git_dir.branch)
    ref = HEADS + branch if branch else None
    if failures := await fetch_lfs(session, git_dir, settings, [remote], lacking, ref):
        raise combined({f"the object {pointer.oid}": error for pointer, error in failures.items()})
    return True


def all_pointers(git_dir: GitDir) -> list[Pointer]:
    """The pointers among all the stored blobs."""
    return sorted(set(filter(None, map(Pointer.stored_by, _small_blobs(git_dir)))))


def _may_lack_pointers(remote: RemoteConfig) -> bool:
    if not remote.is_promisor:
        return False
    limit = parse_int((remote.filter or "").removeprefix("blob:limit="))
    return limit is None or limit <= LARGEST_POINTER


def _small_blobs(git_dir: GitDir) -> Iterator[bytes]:
    objects = git_dir.objects.unreplaced
    for directory in (objects.directory, *objects.alternates):
        for object_id in list_loose(directory, git_dir.format):
            is_small = objects.locate(object_id).size <= LARGEST_POINTER
            if is_small and objects.type_of(object_id) == "blob":
                yield objects.read_as("blob", object_id)
    for pack in objects.packs:
        with closing(pack.open_reader(git_dir.limits)) as reader, pack.named_in_errors():
            for offset in map(pack.index.offset_at, pack.index.rows_by_offset()):
                checkpoint()
                if reader.size(offset) <= LARGEST_POINTER and reader.code(offset) == BLOB:
                    yield reader.read(offset).data
