"""Updates refs and their reflogs. See git-update-ref(1).

A transaction runs as in git: create `<ref>.lock` for every ref, check every old value, append to
the reflogs, and rename each lock over its ref. A line of the reflog `logs/<ref>` is:

    <old id> SP <new id> SP <name> SP "<" <email> ">" SP <seconds> SP <zone> [TAB <message>] LF
"""

import os
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import ExitStack, suppress
from enum import Enum
from typing import Literal, NamedTuple, TypeAlias

from gitnet.errors import Conflict, CorruptData, NotFound, UsageError
from gitnet.objects.refnames import HEADS, REMOTES, is_storable
from gitnet.stopping import checkpoint
from gitnet.store.files import (
    remove_empty_parents,
    remove_empty_tree,
    remove_if_present,
)
from gitnet.store.lock_file import LockFile
from gitnet.store.packed_refs import PackedRefs
from gitnet.store.refs import SYMBOLIC, Refs
from gitnet.store.scratch import Scratch

LogPolicy: TypeAlias = Literal["never", "usual", "always"]

_USUALLY_LOGGED = (HEADS, REMOTES, "refs/notes/")


class Unchecked(Enum):
    """The `old` of a `RefChange` that applies whatever the ref's current value is."""

    ANY = "any"


class RefChange(NamedTuple):
    """One update in a ref transaction.

    `new` is an id, `ref: NAME`, or None to delete. `old` is the id that the ref must have, or None
    if it must not exist. A `message` of None writes no reflog entry.
    """

    name: str
    new: str | None
    old: str | Unchecked | None = Unchecked.ANY
    message: str | None = ""


class LockTimeouts(NamedTuple):
    """How many seconds to wait for the lock on a loose ref, and on `packed-refs`."""

    loose: float = 0.1
    packed: float = 1


class RefWriter:
    """Writes refs and their logs. As in git, a loose ref that is a symlink is replaced."""

    def __init__(
        self,
        refs: Refs,
        scratch: Scratch,
        policy: LogPolicy,
        identity: Callable[[], str],
        timeouts: LockTimeouts,
    ) -> None:
        self._timeouts = timeouts
        self._refs = refs
        self._scratch = scratch
        self._policy = policy
        self._identity = identity

    def apply(self, *changes: RefChange, follow: bool = True) -> None:
        """Make all of the changes, or none. With `follow`, a symbolic ref stands for its target."""
        if follow:
            changes = tuple(
                change._replace(name=self._refs.follow(change.name)[0]) for change in changes
            )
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
                        self._log(change, self._refs.get("HEAD") if change.name == "HEAD" else old)
                        lock.commit()
        finally:
            for change in changes:
                self._remove_empty_directories(change.name)

    def write_packed(self, ids: Mapping[str, str], peeled: Mapping[str, str]) -> None:
        """Write all refs of a new repository at once, as `packed-refs`."""
        directories = set(ids)
        while directories := {name.rpartition("/")[0] for name in directories} - {""}:
            if both := directories.intersection(ids):
                raise Conflict(f"'{min(both)}' cannot be both a ref and a directory of refs")
        packed = PackedRefs(ids, peeled)
        self._scratch.replace(self._refs.packed_path, data := packed.serialize())
        self._refs.expect_packed(data, packed)

    def pack(self, peel: Callable[[str], str]) -> None:
        """Move loose refs into `packed-refs`. One that is changing meanwhile stays loose."""
        refs = self._refs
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

    def _packable_id(self, name: str) -> str | None:
        """Return a loose ref's id, or None for a symbolic or broken ref, which stays loose."""
        try:
            value = self._refs.loose(name)
        except CorruptData:
            return None
        return None if value is None or value.startswith(SYMBOLIC) else value

    def create_log(self, name: str) -> None:
        """Give a ref a log if it has none, so that its changes are logged from now on."""
        path, sharing = self._log_path(name), self._scratch.settings.sharing
        if os.path.isfile(path):
            return
        if os.path.isdir(path):
            remove_empty_tree(path)
        sharing.make_directories(os.path.dirname(path))
        open(path, "ab").close()
        sharing.adjust(path)

    def append_log(self, name: str, old: str | None, new: str | None, message: str) -> None:
        """Append a reflog entry, if the ref has a reflog or `core.logAllRefUpdates` says so."""
        path = self._log_path(name)
        usual = name == "HEAD" or name.startswith(_USUALLY_LOGGED)
        wanted = self._policy == "always" or (self._policy == "usual" and usual)
        if not wanted and not os.path.isfile(path):
            return
        self.create_log(name)
        zero = self._refs.format.zero
        note = b" ".join(os.fsencode(message).split())
        line = os.fsencode(f"{old or zero} {new or zero} {self._identity()}")
        with open(path, "a+b") as log:
            log.seek(max(log.tell() - 1, 0))
            if log.read(1) not in (b"", b"\n"):  # A full disk has cut the last line short.
                log.seek(0)
                log.truncate(log.read().rfind(b"\n") + 1)
            log.write(line + (b"\t" + note if note else b"") + b"\n")

    def check_names(self, changes: Sequence[RefChange]) -> None:
        """Raise if a name is invalid, or if a new ref would conflict with another."""
        written = {change.name for change in changes if change.new is not None}
        for name, new, _, _ in changes:
            if not is_storable(name):
                raise UsageError(f"'{name}' is not a valid ref name")
            if new is None or self._refs.raw(name) is not None:
                continue
            if other := next(self._conflicting_refs(name, written), None):
                raise Conflict(f"'{other}' exists, so '{name}' cannot be created")

    def _conflicting_refs(self, name: str, written: set[str]) -> Iterator[str]:
        """Yield the refs above and below `name`: a path cannot be both a file and a directory."""
        above = name
        while "/" in (above := above.rpartition("/")[0]):
            if above in written or self._refs.raw(above):
                yield above
        yield from self._refs.loose_names(name)
        if below := self._refs.packed().first_below(name):
            yield below

    def _lock(self, change: RefChange, locks: ExitStack) -> tuple[LockFile, str | None]:
        checkpoint()
        path = self._refs.path(change.name)
        lock = locks.enter_context(self._scratch.lock(path, self._timeouts.loose, follow=False))
        current = self._refs.get(change.name)
        if change.old is not Unchecked.ANY and current != change.old:
            raise Conflict(
                f"'{change.name}' is at {current or 'nothing'}, not at {change.old or 'nothing'}"
            )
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

    def _log(self, change: RefChange, old: str | None) -> None:
        name, new, _, message = change
        if new and new.startswith(SYMBOLIC):
            new = self._refs.get(new[len(SYMBOLIC) :])
        if message is None or new is None or (new == old and name != "HEAD"):
            return
        self.append_log(name, old, new, message)
        if name.startswith(HEADS) and name == self._refs.target("HEAD"):
            self.append_log("HEAD", old, new, message)

    def _log_path(self, name: str) -> str:
        return f"{self._refs.directory_of(name)}/logs/{name}"

    def _remove_empty_directories(self, name: str) -> None:
        """Remove a ref's empty parent directories, but keep those such as `refs/heads`."""
        if name.count("/") > 2 and not os.path.exists(self._refs.path(name)):
            below = "/" + name.split("/", 2)[2]
            for path in (self._refs.path(name), self._log_path(name)):
                remove_empty_parents(path, path.removesuffix(below))
