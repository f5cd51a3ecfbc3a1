"""Reads refs from files. See gitrepository-layout(5).

A loose ref is a file named after the ref, such as `.git/refs/heads/main`. It takes precedence over
the same name in `packed-refs`. Its reflog is the file of that name under `logs`.
"""

import os
from collections.abc import Callable, Iterable, Iterator

from gitnet.objects.refnames import is_storable
from gitnet.store.files import files_below, read_if_present
from gitnet.store.packed_refs import PackedRefs
from gitnet.store.reflog import LogEntry, parse_reflog
from gitnet.store.refs import Refs


class FileRefs(Refs):
    """The refs of one worktree, as loose and packed refs."""

    storage = "files"
    # What `packed` has parsed, and the stat data of that file.
    _packed: tuple[object, PackedRefs] = (None, PackedRefs())
    _expected: tuple[bytes, PackedRefs] | None = None

    @property
    def packed_path(self) -> str:
        return os.path.join(self.common_dir, "packed-refs")

    def packed(self) -> PackedRefs:
        """Return the content of `packed-refs`, which is parsed again only if it has changed."""
        try:
            status = os.stat(self.packed_path)
        except FileNotFoundError:
            return PackedRefs()
        version = (status.st_ino, status.st_size, status.st_mtime_ns, status.st_ctime_ns)
        if version != self._packed[0]:
            data = read_if_present(self.packed_path) or b""
            expected, self._expected = self._expected, None
            known = expected[1] if expected and expected[0] == data else None
            packed = known or PackedRefs.parse(data, self.format.hex_size, self.packed_path)
            self._packed = version, packed
        return self._packed[1]

    def expect_packed(self, data: bytes, packed: PackedRefs) -> None:
        """Note what has been written to `packed-refs`, which then needs no parsing."""
        self._expected = data, packed

    def raw(self, name: str) -> str | None:
        if not is_storable(name):
            return None
        return self.loose(name) or self.packed().ids.get(name)

    def log(self, name: str) -> list[LogEntry]:
        path = f"{self.directory_of(name)}/logs/{name}"
        return parse_reflog(read_if_present(path) or b"") if os.path.isfile(path) else []

    def raw_all(self) -> dict[str, str]:
        # Loose first: a ref that is being packed meanwhile is then seen at least once.
        loose, broken = self._read_each(self.loose_names(), self.loose)
        found = {**self.packed().ids, **loose}
        for name in broken:  # Its packed value is out of date.
            found.pop(name, None)
        return found

    def logged_names(self) -> list[str]:
        return [
            name
            for base in {self.common_dir, self.git_dir}
            for name in files_below(f"{base}/logs")
            if self.directory_of(name) == base
        ]

    def names_starting_with(self, prefix: str) -> list[str]:
        directory = prefix.rpartition("/")[0] or "refs"
        names = [name for name in self.loose_names(directory) if name.startswith(prefix)]
        return [*names, *self.packed().starting_with(prefix)]

    def peeled_ids(self) -> Iterable[str]:
        return self.packed().peeled.values()

    def recorded_peels(self) -> Callable[[str, str], str | None]:
        packed = self.packed()

        def peel(name: str, object_id: str) -> str | None:
            is_known = packed.fully_peeled and packed.ids.get(name) == object_id
            return packed.peeled.get(name, object_id) if is_known else None

        return peel

    def loose_names(self, directory: str = "refs") -> Iterator[str]:
        for base in {self.common_dir, self.git_dir}:
            for path in files_below(f"{base}/{directory}"):
                name = f"{directory}/{path}"
                if self.directory_of(name) != base:
                    continue
                if is_storable(name):
                    yield name
                elif self._warn and not name.endswith(".lock") and "/." not in name:
                    self._warn(f"ignoring the ref '{name}', whose name is not valid")
