"""Updates refs and reflogs that are stored as files. See git-update-ref(1).

A transaction runs as in git: create `<ref>.lock` for every ref, check every old value, append to
the reflogs, and rename each lock over its ref.
"""

import os
from collections.abc import Callable, Mapping, Sequence
from contextlib import ExitStack, suppress
from typing import NamedTuple

from gitnet.errors import Conflict, CorruptData, NotFound
from gitnet.stopping import checkpoint
from gitnet.store.file_refs import FileRefs
from gitnet.store.files import remove_empty_parents, remove_empty_tree, remove_if_present
from gitnet.store.lock_file import LockFile
from gitnet.store.packed_refs import PackedRefs
from gitnet.store.ref_writer import LogSettings, RefChange, RefWriter
from gitnet.store.refs import SYMBOLIC
from gitnet.store.scratch import Scratch

_MOST_LOOSE_REFS = 256


class LockTimeouts(NamedTuple):
    """How many seconds to wait for the lock on a loose ref, and on `packed-refs`."""

    loose: float = 0.1
    packed: float = 1


class FileRefWriter(RefWriter[FileRefs]):
    """Writes refs and their logs. As in git, a loose ref that is a symlink is replaced."""

    def __init__(
        self,
        refs: FileRefs,
        scratch: Scratch,
        logging: LogSettings,
        timeouts: LockTimeouts,
        peel: Callable[[str], str],
    ) -> None:
        super().__init__(refs, scratch, logging)
        self._timeouts = timeouts
        self._peel = peel

    def _transact(self, changes: Sequence[RefChange]) -> None:
        self.check_names(changes)
        deleted = [change.name for change in changes if change.new is None]
        try:
            with self._scratch, ExitStack() as locks:
                locked = [(change, *self._lock(change, locks)) for change in changes]
                if deleted:
                    self._delete(deleted)
                for change, lock, old in locked:
                    if change.new is not None:
                        # HEAD's branch may have moved just now.
                        before = self._refs.get("HEAD") if change.name == "HEAD" else old
                        for entry in self._log_entries(change, before, self._refs.get):
                            self._append_log(*entry, change.message or "")
                        lock.commit()
        finally:
            for change in changes:
                self._remove_empty_directories(change.name)

    def write_initial(self, ids: Mapping[str, str], peeled: Mapping[str, str]) -> None:
        self._refuse_nested(ids)
        packed = PackedRefs(ids, peeled)
        self._scratch.replace(self._refs.packed_path, data := packed.serialize())
        self._refs.expect_packed(data, packed)

    def pack(self) -> None:
        """Move loose refs into `packed-refs`. One that is changing meanwhile stays loose."""
        refs, peel = self._refs, self._peel
        names = [name for name in refs.loose_names() if refs.is_shared(name)]
        if not any(map(self._packable_id, names)):
            return
        with self._scratch, self._scratch.lock(refs.packed_path, self._timeouts.packed) as lock:
            packed = refs.packed()
            moved, targets = {}, dict(packed.peeled)
            if not packed.fully_peeled:
                for name, value in packed.ids.items():
                    with suppress(NotFound):
                        targets[name] = peel(value)
            for name in names:
                if loose_id := self._packable_id(name):
                    with suppress(NotFound):  # As in git, a ref without its object stays loose.
                        targets[name], moved[name] = peel(loose_id), loose_id
            ids = {**packed.ids, **moved}
            peeled = {name: oid for name, oid in targets.items() if oid != ids[name]}
            lock.commit(PackedRefs(ids, peeled).serialize())
            for name, value in moved.items():
                checkpoint()
                with suppress(Conflict), self._scratch.lock(refs.path(name), 0, follow=False):
                    if refs.loose(name) == value == refs.packed().ids.get(name):
                        os.unlink(refs.path(name))
                self._remove_empty_directories(name)

    def wants_packing(self) -> bool:
        return sum(1 for _ in self._refs.loose_names()) > _MOST_LOOSE_REFS

    def _packable_id(self, name: str) -> str | None:
        """Return a loose ref's id, or None for a symbolic or broken ref, which stays loose."""
        try:
            value = self._refs.loose(name)
        except CorruptData:
            return None
        return None if value is None or value.startswith(SYMBOLIC) else value

    def create_log(self, name: str) -> None:
        path, sharing = self._log_path(name), self._scratch.settings.sharing
        if os.path.isfile(path):
            return
        if os.path.isdir(path):
            remove_empty_tree(path)
        sharing.make_directories(os.path.dirname(path))
        open(path, "ab").close()
        sharing.adjust(path)

    def _append_log(self, name: str, old: str | None, new: str | None, message: str) -> None:
        """Append a reflog entry, if the ref has a reflog or `core.logAllRefUpdates` says so."""
        path = self._log_path(name)
        if not self._starts_log(name) and not os.path.isfile(path):
            return
        self.create_log(name)
        zero = self._refs.format.zero
        note = b" ".join(os.fsencode(message).split())
        line = os.fsencode(f"{old or zero} {new or zero} {self._logging.identity()}")
        with open(path, "a+b") as log:
            log.seek(max(log.tell() - 1, 0))
            if log.read(1) not in (b"", b"\n"):  # A full disk has cut the last line short.
                log.seek(0)
                log.truncate(log.read().rfind(b"\n") + 1)
            log.write(line + (b"\t" + note if note else b"") + b"\n")

    def _lock(self, change: RefChange, locks: ExitStack) -> tuple[LockFile, str | None]:
        checkpoint()
        path = self._refs.path(change.name)
        lock = locks.enter_context(self._scratch.lock(path, self._timeouts.loose, follow=False))
        current = self._checked_value(change)
        if os.path.isdir(path):
            remove_empty_tree(path)
        if change.new is not None:
            lock.write(os.fsencode(change.new + "\n"))
        return lock, current

    def _delete(self, names: list[str]) -> None:
        """Delete refs. The loose file goes last, or an older packed value would show through."""
        for name in names:
            if os.path.isfile(self._log_path(name)):
                os.unlink(self._log_path(name))
        with self._scratch.lock(self._refs.packed_path, self._timeouts.packed) as lock:
            packed = self._refs.packed()
            if gone := packed.ids.keys() & names:
                kept = {name: value for name, value in packed.ids.items() if name not in gone}
                # The lock is held to the end, or a packing of refs could bring a loose one back.
                rest = PackedRefs(kept, packed.peeled, packed.fully_peeled)
                self._scratch.put(lock.path, rest.serialize())
            for name in names:
                remove_if_present(self._refs.path(name))

    def _log_path(self, name: str) -> str:
        return f"{self._refs.directory_of(name)}/logs/{name}"

    def _remove_empty_directories(self, name: str) -> None:
        """Remove a ref's empty parent directories, but keep those such as `refs/heads`."""
        if name.count("/") > 2 and not os.path.exists(self._refs.path(name)):
            below = "/" + name.split("/", 2)[2]
            for path in (self._refs.path(name), self._log_path(name)):
                remove_empty_parents(path, path.removesuffix(below))
