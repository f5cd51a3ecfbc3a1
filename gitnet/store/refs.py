"""Reads refs: a loose file wins over a line in `packed-refs`."""

import errno
import os
from collections.abc import Iterator

from gitnet.errors import CorruptData
from gitnet.objects.ids import ObjectFormat
from gitnet.objects.refnames import is_storable
from gitnet.store.files import read_if_present
from gitnet.store.packed_refs import PackedRefs

SYMBOLIC = "ref: "

_PER_WORKTREE = ("refs/bisect/", "refs/rewritten/", "refs/worktree/")
_LONGEST_SYMBOLIC_CHAIN = 5


class Refs:
    def __init__(self, git_dir: str, common_dir: str, object_format: ObjectFormat) -> None:
        self.format = object_format
        self.packed_path = os.path.join(common_dir, "packed-refs")
        self._git_dir = git_dir
        self._common_dir = common_dir
        self._packed: tuple[object, PackedRefs] = (None, PackedRefs())

    @staticmethod
    def is_shared(name: str) -> bool:
        return name.startswith("refs/") and not name.startswith(_PER_WORKTREE)

    def home(self, name: str) -> str:
        return self._common_dir if self.is_shared(name) else self._git_dir

    def path(self, name: str) -> str:
        return f"{self.home(name)}/{name}"

    def packed(self) -> PackedRefs:
        try:
            status = os.stat(self.packed_path)
        except FileNotFoundError:
            return PackedRefs()
        version = (status.st_ino, status.st_size, status.st_mtime_ns, status.st_ctime_ns)
        if version != self._packed[0]:
            data = read_if_present(self.packed_path) or b""
            self._packed = version, PackedRefs.parse(data, self.format.hex_size, self.packed_path)
        return self._packed[1]

    def raw(self, name: str) -> str | None:
        """An id, or `ref: ` and another name."""
        if not is_storable(name):
            return None
        return self.loose(name) or self.packed().ids.get(name)

    def target(self, name: str) -> str | None:
        """The ref that `name` points at, if it is symbolic."""
        value = self.raw(name) or ""
        return value[len(SYMBOLIC) :] if value.startswith(SYMBOLIC) else None

    def follow(self, name: str) -> tuple[str, str | None]:
        """The ref at the end of a chain of symbolic ones, and its id if it has one."""
        for _ in range(_LONGEST_SYMBOLIC_CHAIN + 1):
            value = self.raw(name)
            if value is None or not value.startswith(SYMBOLIC):
                return name, value
            name = value[len(SYMBOLIC) :]
        raise CorruptData(f"the symbolic ref '{name}' leads in a circle")

    def get(self, name: str) -> str | None:
        return self.follow(name)[1]

    def raw_all(self) -> dict[str, str]:
        # Loose first: a ref that is being packed meanwhile is then seen at least once.
        loose = {name: value for name in self.loose_names() if (value := self.loose(name))}
        return {**self.packed().ids, **loose}

    def all(self) -> dict[str, str]:
        """Every ref under `refs/` that leads to an id, in no set order."""
        found = self.raw_all()
        for name in [name for name, value in found.items() if value.startswith(SYMBOLIC)]:
            if object_id := self.get(name):
                found[name] = object_id
            else:
                del found[name]
        return found

    def loose_names(self, directory: str = "refs") -> Iterator[str]:
        for home in {self._common_dir, self._git_dir}:
            for folder, _, files in os.walk(f"{home}/{directory}"):
                prefix = folder[len(home) + 1 :].replace(os.sep, "/")
                names = (f"{prefix}/{file}" for file in files)
                yield from (name for name in names if is_storable(name) and self.home(name) == home)

    def loose(self, name: str) -> str | None:
        try:
            data = read_if_present(self.path(name))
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
        if not self.format.is_id(object_id):
            if name == "FETCH_HEAD":
                return None
            raise CorruptData(f"the ref file '{self.path(name)}' is damaged")
        return object_id
