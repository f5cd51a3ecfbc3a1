"""Finds the LFS objects that a push needs, and gets them to the server before any ref moves."""

import os
from collections.abc import Awaitable, Callable, Collection, Iterable, Sequence
from functools import partial
from itertools import groupby

from gitnet.config.remotes import RemoteConfig
from gitnet.config.unsupported import check_settings
from gitnet.config.values import Config
from gitnet.errors import Conflict, GitnetError
from gitnet.formatting import some_of
from gitnet.objects.lfs_pointer import LARGEST_POINTER, Pointer
from gitnet.operations.lfs.endpoints import server_for
from gitnet.operations.lfs.failures import combined
from gitnet.operations.lfs.retries import LfsRetrier
from gitnet.operations.lfs.settings import LfsSettings, lfsconfig_in_head
from gitnet.operations.lfs.uploads import AbsentObject, Uploads
from gitnet.remote.session import Session
from gitnet.stopping import checkpoint
from gitnet.store.git_dir import GitDir
from gitnet.store.trees import entry_at
from gitnet.transport.http.lfs import LfsClient
from gitnet.worktree.control_files import LFSCONFIG, config_in
from gitnet.worktree.files import WorkingFiles
from gitnet.worktree.lfs_files import checked_out_lfsconfig

# No pointer is shorter than this.
_SMALLEST_POINTER = 110
_BLOBS_AT_ONCE = 4096


async def upload_lfs(
    session: Session,
    git_dir: GitDir,
    remote: RemoteConfig,
    blobs: Iterable[str],
    ref: str | None,
    *,
    tips: Collection[str] = (),
    own_endpoint: bool = False,
    lfsconfig: Config | None = None,
    before_upload: Callable[[], Awaitable[None]] | None = None,
) -> int:
    """Upload the objects of the pointers among `blobs`, which are about to be pushed.

    As in git-lfs, any blob that reads as a pointer is one, whatever its attributes. `tips` are the
    pushed ids: without them, any lock of another user counts as one on a pushed file.
    """
    found = await session.workers.run(_pointers_among, git_dir, blobs)
    is_pushed = partial(_has_blob_at, git_dir, tips, found) if tips else None
    if found and before_upload:
        await before_upload()
    return await upload_pointers(
        session,
        git_dir,
        remote,
        list(found.values()),
        ref,
        own_endpoint=own_endpoint,
        lfsconfig=lfsconfig,
        is_pushed=is_pushed,
    )


async def upload_pointers(
    session: Session,
    git_dir: GitDir,
    remote: RemoteConfig,
    pointers: Sequence[Pointer],
    ref: str | None,
    *,
    own_endpoint: bool = False,
    lfsconfig: Config | None = None,
    is_pushed: Callable[[str], bool] | None = None,
) -> int:
    """Upload what the server lacks, and return how many that was. Raises unless it then has all.

    With `own_endpoint`, only the server that follows from `remote.url` is used, and `.lfsconfig`
    is not read; `lfsconfig` stands in for it.
    `is_pushed` says whether a lock on a path is in the way; by default each one is.
    """
    run, warn = session.workers.run, session.reporter.warn
    pointers = [pointer for pointer in dict.fromkeys(pointers) if pointer.size]
    if not pointers or git_dir.setup.flag("GIT_LFS_SKIP_PUSH"):
        return 0
    given = Config() if own_endpoint else lfsconfig
    settings = LfsSettings(git_dir, lambda: given or _lfsconfig(git_dir), warn)
    config = await run(lambda: settings.config)
    check_settings(config, git_dir.setup, "lfs-upload")
    server = await server_for(session, config, remote, "upload", ref, own_endpoint=own_endpoint)
    if isinstance(server, LfsClient):
        if server.settings.get_bool("lfs.locksVerify"):
            await _check_locks(session, settings, server, is_pushed)
        uploads = await run(Uploads, session, git_dir, settings, server)
        failures = await uploads.run(pointers)
        count = uploads.count
    else:
        await session.workers.load("operations.lfs.local")
        from gitnet.operations.lfs.local import copy_to

        count, failures = await run(copy_to, session, git_dir, server, pointers)
    absent = [pointer for pointer, error in failures.items() if isinstance(error, AbsentObject)]
    if absent and config.get_bool("lfs.allowIncompletePush"):
        oids = some_of([pointer.oid for pointer in absent])
        warn(f"pushing without LFS objects that are neither here nor on the server: {oids}")
        for pointer in absent:
            del failures[pointer]
    if failures:
        named = {f"the object {pointer.oid}": error for pointer, error in failures.items()}
        raise combined(named, "uploaded")
    return count


def _pointers_among(git_dir: GitDir, blobs: Iterable[str]) -> dict[str, Pointer]:
    """The blobs that are pointers, by their ids."""
    objects = git_dir.objects.unreplaced
    candidates = []
    for blob in map(objects.locate, blobs):
        checkpoint()
        if _SMALLEST_POINTER <= blob.size <= LARGEST_POINTER:
            candidates.append(blob)
    candidates.sort(key=lambda blob: (blob.pack.path if blob.pack else "", blob.offset))
    found = {}
    for _, group in groupby(candidates, lambda blob: blob.pack):
        in_pack = list(group)
        for start in range(0, len(in_pack), _BLOBS_AT_ONCE):
            checkpoint()
            part = in_pack[start : start + _BLOBS_AT_ONCE]
            for blob, data in zip(part, objects.read_located("blob", part), strict=True):
                if b"oid sha256:" in data and (pointer := Pointer.stored_by(data)):
                    found[blob.id] = pointer
    return found


def _lfsconfig(git_dir: GitDir) -> Config:
    """`.lfsconfig` from the working tree, or else the index, or else HEAD."""
    name, objects = os.fsdecode(LFSCONFIG), git_dir.objects.unreplaced
    if git_dir.work_tree and (config := checked_out_lfsconfig(WorkingFiles(git_dir))) is not None:
        return config
    return config_in(objects, lfsconfig_in_head(git_dir), name)


async def _check_locks(
    session: Session,
    settings: LfsSettings,
    client: LfsClient,
    is_pushed: Callable[[str], bool] | None,
) -> None:
    hint = "with lfs.<url>.locksVerify=false, locks are not checked"
    try:
        locks = await LfsRetrier(session, settings).run(client.locks_of_others)
    except GitnetError as error:
        raise error.with_context("the LFS locks cannot be checked").with_hint(hint) from None
    if is_pushed:
        locks = await session.workers.run(lambda: [lock for lock in locks if is_pushed(lock.path)])
    if locks:
        paths = some_of([lock.path for lock in locks])
        owners = some_of(sorted({lock.owner for lock in locks}))
        raise Conflict(f"LFS files are locked by {owners}: {paths}").with_hint(hint)


def _has_blob_at(git_dir: GitDir, tips: Collection[str], blobs: Collection[str], path: str) -> bool:
    history, name = git_dir.stored_history(), path.encode(errors="replace")
    for commit in filter(None, map(history.commit_of, tips)):
        entry = entry_at(git_dir.objects.unreplaced, history[commit].tree, name)
        if entry and entry.id in blobs:
            return True
    return False
