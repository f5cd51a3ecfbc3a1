"""Reads refs. See gitrepository-layout(5).

A loose ref is a file named after the ref, such as `.git/refs/heads/main`, with one line:

    <id>                    a direct ref
    ref: refs/heads/main    a symbolic ref

A loose ref takes precedence over the same name in `packed-refs`.
"""

import errno
import os
from collections.abc import Callable, Iterable, Iterator

from gitnet.errors import CorruptData
from gitnet.objects.ids import ObjectFormat
from gitnet.objects.refnames import is_storable, is_under_refs
from gitnet.store.files import files_below, read_if_present
from gitnet.store.packed_refs import PackedRefs
from gitnet.store.reflog import LogEntry, parse_reflog

SYMBOLIC = "ref: "

_PER_WORKTREE = ("refs/bisect/", "refs/rewritten/", "refs/worktree/")
_LONGEST_SYMBOLIC_CHAIN = 5
_NO_FOLLOW = getattr(os, "O_NOFOLLOW", 0)


class Refs:
    """The refs of one worktree.

    A listing passes over a broken ref with a call of `warn`. Without `warn` it raises instead.
    """

    def __init__(
        self,
        git_dir: str,
        common_dir: str,
        object_format: ObjectFormat,
        warn: Callable[[str], None] | None = None,
    ) -> None:
        self._warn = warn
        self.format = object_format
        self.packed_path = os.path.join(common_dir, "packed-refs")
        self._git_dir = git_dir
        self._common_dir = common_dir
        self._packed: tuple[object, PackedRefs] = (None, PackedRefs())
        self._expected: dict[bytes, PackedRefs] = {}

    @staticmethod
    def is_shared(name: str) -> bool:
        """Return whether all worktrees share this ref. HEAD and a few others are per worktree."""
        return name.startswith("refs/") and not name.startswith(_PER_WORKTREE)

    def directory_of(self, name: str) -> str:
        """Return the git directory in which a ref and its reflog are stored."""
        return self._common_dir if self.is_shared(name) else self._git_dir

    def path(self, name: str) -> str:
        return f"{self.directory_of(name)}/{name}"

    def packed(self) -> PackedRefs:
        """Return the content of `packed-refs`, which is parsed again only if it has changed."""
        try:
            status = os.stat(self.packed_path)
        except FileNotFoundError:
            return PackedRefs()
        version = (status.st_ino, status.st_size, status.st_mtime_ns, status.st_ctime_ns)
        if version != self._packed[0]:
            data = read_if_present(self.packed_path) or b""
            known = self._expected.pop(data, None)
            packed = known or PackedRefs.parse(data, self.format.hex_size, self.packed_path)
            self._packed = version, packed
        return self._packed[1]

    def expect_packed(self, data: bytes, packed: PackedRefs) -> None:
        """Note what has been written to `packed-refs`, which then needs no parsing."""
        self._expected = {data: packed}

    def raw(self, name: str) -> str | None:
        """Return a ref's stored value: an id, or `ref: ` and another name."""
        if not is_storable(name):
            return None
        return self.loose(name) or self.packed().ids.get(name)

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

    def log(self, name: str) -> list[LogEntry]:
        """Return a ref's reflog, oldest first."""
        path = f"{self.directory_of(name)}/logs/{name}"
        return parse_reflog(read_if_present(path) or b"") if os.path.isfile(path) else []

    def raw_all(self) -> dict[str, str]:
        """Return the stored value of every ref under `refs/`."""
        # Loose first: a ref that is being packed meanwhile is then seen at least once.
        loose, broken = self._read_each(self.loose_names(), self.loose)
        found = {**self.packed().ids, **loose}
        for name in broken:  # Its packed value is out of date.
            found.pop(name, None)
        return found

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
        directory = prefix.rpartition("/")[0] or "refs"
        names = [name for name in self.loose_names(directory) if name.startswith(prefix)]
        return self._read_each([*names, *self.packed().starting_with(prefix)], self.get)[0]

    def loose_names(self, directory: str = "refs") -> Iterator[str]:
        for base in {self._common_dir, self._git_dir}:
            for path in files_below(f"{base}/{directory}"):
                name = f"{directory}/{path}"
                if self.directory_of(name) != base:
                    continue
                if is_storable(name):
                    yield name
                elif self._warn and not name.endswith(".lock") and "/." not in name:
                    self._warn(f"ignoring the ref '{name}', whose name is not valid")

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
        """Return the value in a ref's own file, without looking at `packed-refs`."""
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
