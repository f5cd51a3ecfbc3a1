"""Reads refs, however they are stored: `file_refs` and `reftable` are the two backends.

A ref's value is one of:

    <id>                    a direct ref
    ref: refs/heads/main    a symbolic ref
"""

import errno
import os
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable
from typing import ClassVar, Self

from gitnet.errors import CorruptData
from gitnet.objects.ids import ObjectFormat
from gitnet.objects.refnames import is_under_refs
from gitnet.store.files import read_if_present
from gitnet.store.reflog import LogEntry

SYMBOLIC = "ref: "

PER_WORKTREE = ("refs/bisect/", "refs/rewritten/", "refs/worktree/")
_LONGEST_SYMBOLIC_CHAIN = 5
_NO_FOLLOW = getattr(os, "O_NOFOLLOW", 0)


class Refs(ABC):
    """The refs of one worktree.

    A listing passes over a broken ref with a call of `warn`. Without `warn` it raises instead.
    """

    # The backend's name in `extensions.refStorage`.
    storage: ClassVar[str]

    def __init__(
        self,
        git_dir: str,
        common_dir: str,
        object_format: ObjectFormat,
        warn: Callable[[str], None] | None = None,
    ) -> None:
        self._warn = warn
        self.format = object_format
        self.git_dir = git_dir
        self.common_dir = common_dir

    def strict(self, git_dir: str | None = None) -> Self:
        """The same refs, or those of another worktree, for which a broken ref is an error."""
        return type(self)(git_dir or self.git_dir, self.common_dir, self.format)

    @staticmethod
    def is_shared(name: str) -> bool:
        """Return whether all worktrees share this ref. HEAD and a few others are per worktree."""
        return name.startswith("refs/") and not name.startswith(PER_WORKTREE)

    def directory_of(self, name: str) -> str:
        """Return the git directory in which a ref and its reflog are stored."""
        return self.common_dir if self.is_shared(name) else self.git_dir

    def path(self, name: str) -> str:
        return f"{self.directory_of(name)}/{name}"

    @abstractmethod
    def raw(self, name: str) -> str | None:
        """Return a ref's stored value: an id, or `ref: ` and another name."""

    @abstractmethod
    def raw_all(self) -> dict[str, str]:
        """Return the stored value of every ref under `refs/`."""

    @abstractmethod
    def names_starting_with(self, prefix: str) -> list[str]:
        """Return the names under `refs/` that start with `prefix`, even of broken refs."""

    @abstractmethod
    def log(self, name: str) -> list[LogEntry]:
        """Return a ref's reflog, oldest first."""

    @abstractmethod
    def logged_names(self) -> list[str]:
        """Return the names that have a reflog."""

    @abstractmethod
    def peeled_ids(self) -> Iterable[str]:
        """Return what annotated tags peel to, as far as that is stored with their refs."""

    def recorded_peels(self) -> Callable[[str, str], str | None]:
        """A function from a ref and its id to what that peels to, if no object need be read."""
        return lambda name, object_id: None

    def state_text(self, name: str) -> str:
        """The text of one of git's state files, or of the ref that stands for it, or nothing."""
        return os.fsdecode(read_if_present(f"{self.git_dir}/{name}") or b"").strip()

    def target(self, name: str) -> str | None:
        """Return the ref that `name` points at, if it is symbolic."""
        value = self.raw(name) or ""
        return value[len(SYMBOLIC) :] if value.startswith(SYMBOLIC) else None

    def follow(self, name: str) -> tuple[str, str | None]:
        """Follow symbolic refs, and return the last name with its id, if it has one."""
        for _ in range(_LONGEST_SYMBOLIC_CHAIN + 1):
            value = self.raw(name)
            if value is None or not value.startswith(SYMBOLIC):
                return name, value
            name = value[len(SYMBOLIC) :]
        raise CorruptData(f"the symbolic ref '{name}' leads in a circle")

    def get(self, name: str) -> str | None:
        """Return the id that a ref resolves to, or None."""
        return self.follow(name)[1]

    def all(self) -> dict[str, str]:
        """Return the id of every ref under `refs/` that resolves to one, in no set order."""
        found = self.raw_all()
        symbolic = [name for name, value in found.items() if value.startswith(SYMBOLIC)]
        for name in symbolic:
            del found[name]
        found.update(self._read_each(symbolic, self.get)[0])
        return found

    def starting_with(self, prefix: str) -> dict[str, str]:
        """The part of `all` whose names start with `prefix`."""
        return self._read_each(self.names_starting_with(prefix), self.get)[0]

    def _read_each(
        self, names: Iterable[str], read: Callable[[str], str | None]
    ) -> tuple[dict[str, str], list[str]]:
        """The values of those that have one, and the names of those that are broken."""
        found, broken = {}, []
        for name in names:
            try:
                if value := read(name):
                    found[name] = value
            except CorruptData as error:
                if self._warn is None:
                    raise
                self._warn(f"ignoring the broken ref '{name}': {error}")
                broken.append(name)
        return found, broken

    def loose(self, name: str) -> str | None:
        """Return the value in a ref's own file. Even with reftable, FETCH_HEAD has one."""
        try:
            data = self._read_file(self.path(name))
        except OSError as error:
            if error.errno != errno.ENAMETOOLONG:
                raise
            return None  # Such a name can still be in packed-refs.
        if data is None:
            return None
        if data.startswith(b"ref:"):
            return SYMBOLIC + os.fsdecode(data[4:].strip())
        words = data.split(None, 1)
        object_id = os.fsdecode(words[0]).lower() if words else ""
        if not self.format.is_id(object_id) or object_id == self.format.zero:
            if name == "FETCH_HEAD":
                return None
            raise CorruptData(f"the ref file '{self.path(name)}' is damaged")
        return object_id

    @staticmethod
    def _read_file(path: str) -> bytes | None:
        try:
            return read_if_present(path, _NO_FOLLOW)
        except OSError:
            if not os.path.islink(path):
                raise
        # The old form of a symbolic ref, which core.preferSymlinkRefs still makes.
        if is_under_refs(target := os.readlink(path)):
            return os.fsencode(SYMBOLIC + target)
        return read_if_present(path)
