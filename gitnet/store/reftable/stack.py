"""The stack of tables in a `reftable` directory. `tables.list` names them, oldest first.

A newer table's record hides an older one with the same key. A transaction adds one table, and
takes effect when `tables.list.lock` is renamed over the list. Compaction then merges tables, so
that each stays at least twice the size of the next. It locks only those tables while it works.

A kill leaves at most a table that is not in the list, which the next writer removes.
"""

import os
from collections.abc import Iterable, Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from typing import NamedTuple

from gitnet.errors import Conflict, CorruptData
from gitnet.lazy_regex import lazy_regex
from gitnet.objects.ids import ObjectFormat
from gitnet.store.files import list_if_present, read_if_present, remove_if_present
from gitnet.store.lock_file import LockFile
from gitnet.store.reftable.blocks import DELETION, LOG, REF, Record
from gitnet.store.reftable.table import Layout, Table, serialize_table
from gitnet.store.scratch import Scratch

_TABLE_NAME = lazy_regex(r"0x[0-9a-f]+-0x[0-9a-f]+-[0-9a-f]+\.ref")


class Stack:
    """Reads the stack of one git directory."""

    def __init__(self, git_dir: str, object_format: ObjectFormat) -> None:
        self.directory = f"{git_dir}/reftable"
        self.list_path = f"{self.directory}/tables.list"
        self.format = object_format
        self._loaded: tuple[bytes, list[Table]] = b"", []

    def tables(self) -> list[Table]:
        """The tables as they are now, oldest first. It is the same list until the stack changes."""
        incomplete = None
        while (listed := self._read_list()) != self._loaded[0]:
            known = {table.path: table for table in self._loaded[1]}
            paths = [f"{self.directory}/{name}" for name in self._names_in(listed)]
            try:
                self._loaded = listed, [known.get(path) or self._read(path) for path in paths]
                break
            except FileNotFoundError as error:
                # A compaction may have replaced it, and then the list has changed too.
                if listed == incomplete:
                    raise CorruptData(f"the reftable '{error.filename}' is missing") from None
                incomplete = listed
        return self._loaded[1]

    def _read_list(self) -> bytes:
        listed = read_if_present(self.list_path)
        if listed or not self._must_have_list():
            return listed or b""
        # To take it for a repository without refs would let a prune do harm.
        if not (listed := read_if_present(self.list_path)):
            raise CorruptData(f"'{self.list_path}' is missing or empty")
        return listed

    def _must_have_list(self) -> bool:
        """Whether there are or were tables. The HEAD file is written after the first of them."""
        git_dir = os.path.dirname(self.directory)
        if not os.path.exists(f"{git_dir}/HEAD"):
            return False
        if not os.path.isdir(self.directory):
            # The remains of a linked worktree must not stop the work in the others.
            return not os.path.exists(f"{git_dir}/commondir")
        return any(map(_TABLE_NAME.fullmatch, list_if_present(self.directory)))

    def _names_in(self, listed: bytes) -> list[str]:
        names = os.fsdecode(listed).split()
        if any("/" in name or "\0" in name or name.startswith(".") for name in names):
            raise CorruptData(f"'{self.list_path}' is damaged")
        return names

    def _read(self, path: str) -> Table:
        with open(path, "rb") as file:
            return Table(file.read(), self.format, path)

    def ref(self, name: bytes) -> Record | None:
        """A ref's record, unless it is absent or deleted."""
        found = next(filter(None, (table.ref(name) for table in reversed(self.tables()))), None)
        return found if found and found[1] != DELETION else None

    def records(self, kind: bytes, prefix: bytes = b"") -> list[Record]:
        """The refs or logs whose keys start with `prefix`, in order, without the deleted ones."""
        return [one for one in merged(self.tables(), kind, prefix) if one[1] != DELETION]


def merged(tables: Iterable[Table], kind: bytes, prefix: bytes = b"") -> list[Record]:
    """The newest record for each key, in order."""
    newest = {record[0]: record for table in tables for record in table.records(kind, prefix)}
    return [newest[key] for key in sorted(newest)]


class StackSettings(NamedTuple):
    """The `reftable.*` settings."""

    layout: Layout
    geometric_factor: int
    lock_timeout: float


class Additions:
    """The records for the next table of one stack, by key."""

    def __init__(self, update_index: int) -> None:
        self.update_index = self.greatest = update_index
        self.refs: dict[bytes, Record] = {}
        self.logs: dict[bytes, Record] = {}


class StackWriter:
    """Adds tables to a stack, and compacts it."""

    def __init__(self, stack: Stack, scratch: Scratch, settings: StackSettings) -> None:
        self.stack = stack
        self._scratch = scratch
        self._settings = settings

    @contextmanager
    def locked(self) -> Iterator[LockFile]:
        with self._scratch.lock(self.stack.list_path, self._settings.lock_timeout) as lock:
            yield lock

    def next_update_index(self) -> int:
        tables = self.stack.tables()
        return tables[-1].greatest + 1 if tables else 1

    def prepare(self, lock: LockFile, new: Additions, *, replaces_all: bool = False) -> None:
        """Write a table, and the new list into `lock`. Committing that makes it take effect."""
        tables, indexes = self.stack.tables(), (new.update_index, new.greatest)
        self._remove_unlisted(tables)
        data = self._serialize(sorted(new.refs.values()), sorted(new.logs.values()), *indexes)
        path = self._install(data, *indexes)
        _write_list(lock, [*(table.path for table in tables if not replaces_all), path])

    def compact(self, *, everything: bool = False) -> None:
        """Merge tables. Those that another process is busy with are left for the next time."""
        if not everything and not _to_merge(self.stack.tables(), self._settings.geometric_factor):
            return
        with suppress(Conflict), ExitStack() as locks:
            with self._scratch.lock(self.stack.list_path, 0):
                tables = self.stack.tables()
                self._remove_unlisted(tables)
                chosen = (
                    tables if everything else _to_merge(tables, self._settings.geometric_factor)
                )
                held: list[Table] = []
                with suppress(Conflict):
                    for table in reversed(chosen):
                        locks.enter_context(self._scratch.lock(table.path, 0))
                        held.insert(0, table)
            if len(held) > 1:
                self._merge(held, keeps_deletions=held[0] is not tables[0])

    def _merge(self, tables: list[Table], *, keeps_deletions: bool) -> None:
        refs, logs = (
            [record for record in merged(tables, kind) if keeps_deletions or record[1] != DELETION]
            for kind in (REF, LOG)
        )
        indexes, old = (tables[0].least, tables[-1].greatest), [table.path for table in tables]
        if any(not indexes[0] <= record[2] <= indexes[1] for record in refs):
            raise CorruptData(f"the update indexes in '{self.stack.directory}' are out of order")
        data = self._serialize(refs, logs, *indexes)
        with self.locked() as lock:
            paths = [table.path for table in self.stack.tables()]
            start = paths.index(old[0]) if old[0] in paths else 0
            if paths[start : start + len(old)] != old:
                return
            paths[start : start + len(old)] = [self._install(data, *indexes)]
            _write_list(lock, paths)
            lock.commit()
        for path in old:
            remove_if_present(path)

    def _serialize(
        self, refs: list[Record], logs: list[Record], least: int, greatest: int
    ) -> bytes:
        return serialize_table(
            refs, logs, (least, greatest), self.stack.format, self._settings.layout
        )

    def _install(self, data: bytes, least: int, greatest: int) -> str:
        path = f"{self.stack.directory}/0x{least:012x}-0x{greatest:012x}-{os.urandom(4).hex()}.ref"
        self._scratch.put(path, data)
        return path

    def _remove_unlisted(self, tables: list[Table]) -> None:
        """Every writer gives a table its name under the list's lock, which the caller holds."""
        listed = {os.path.basename(table.path) for table in tables}
        for name in set(list_if_present(self.stack.directory)) - listed:
            if _TABLE_NAME.fullmatch(name):
                remove_if_present(f"{self.stack.directory}/{name}")


def _write_list(lock: LockFile, paths: Sequence[str]) -> None:
    lock.write(os.fsencode("".join(f"{os.path.basename(path)}\n" for path in paths)))


def _to_merge(tables: list[Table], factor: int) -> list[Table]:
    """The run of tables whose merge makes each at least `factor` times the size of the next."""
    end = len(tables)
    while end > 1 and tables[end - 2].size >= factor * tables[end - 1].size:
        end -= 1
    start, total = end, 0
    for number in reversed(range(end)):
        if tables[number].size < factor * total:
            start = number
        total += tables[number].size
    return tables[start:end]
