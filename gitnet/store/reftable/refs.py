"""Reads the refs of a reftable repository.

A linked worktree has a stack of its own, for HEAD and the other refs that are not shared.
FETCH_HEAD and MERGE_HEAD stay files, since they hold more than one id.
"""

import os
from collections.abc import Iterable
from functools import cached_property

from gitnet.errors import CorruptData
from gitnet.objects.refnames import is_storable
from gitnet.store.reflog import LogEntry
from gitnet.store.refs import PER_WORKTREE, SYMBOLIC, Refs
from gitnet.store.reftable.blocks import LOG, ONE_ID, REF, SYMBOLIC_REF, TWO_IDS, Record, read_text
from gitnet.store.reftable.logs import log_entry, log_prefix
from gitnet.store.reftable.stack import Stack
from gitnet.store.reftable.table import Table

IN_FILES = ("FETCH_HEAD", "MERGE_HEAD")


class ReftableRefs(Refs):
    """The refs of one worktree, in stacks of tables."""

    storage = "reftable"
    # What `_values` has read, and from which tables.
    _listing: tuple[list[Table], dict[str, str], list[str]] | None = None

    @cached_property
    def stacks(self) -> dict[str, Stack]:
        """By git directory, the common one first."""
        return {path: Stack(path, self.format) for path in (self.common_dir, self.git_dir)}

    def stack_of(self, name: str) -> Stack:
        return self.stacks[self.directory_of(name)]

    def raw(self, name: str) -> str | None:
        if name in IN_FILES:
            return self.loose(name)
        record = self.stack_of(name).ref(os.fsencode(name)) if is_storable(name) else None
        return self._value_of(record) if record else None

    def raw_all(self) -> dict[str, str]:
        found = self._values()[0].copy()
        if self.git_dir != self.common_dir:
            for prefix in PER_WORKTREE:
                for record in self.stacks[self.common_dir].records(REF, prefix.encode()):
                    found.pop(os.fsdecode(record[0]), None)
                for record in self.stacks[self.git_dir].records(REF, prefix.encode()):
                    found[os.fsdecode(record[0])] = self._value_of(record)
        return found

    def names_starting_with(self, prefix: str) -> list[str]:
        return [name for name in self._names(REF, prefix) if name.startswith("refs/")]

    def peeled_ids(self) -> Iterable[str]:
        return self._values()[1]

    def state_text(self, name: str) -> str:
        is_ref = is_storable(name) and name not in IN_FILES
        return self.raw(name) or "" if is_ref else super().state_text(name)

    def log(self, name: str) -> list[LogEntry]:
        records, zero = self.stack_of(name).records(LOG, log_prefix(name)), self.format.zero
        entries = (log_entry(record, self.format) for record in reversed(records))
        return [entry for entry in entries if entry[:2] != (zero, zero)]

    def logged_names(self) -> list[str]:
        return self._names(LOG, "")

    def _names(self, kind: bytes, prefix: str) -> list[str]:
        found: dict[str, None] = {}
        for directory, stack in self.stacks.items():
            keys = (record[0] for record in stack.records(kind, os.fsencode(prefix)))
            names = (os.fsdecode(key.partition(b"\0")[0]) for key in keys)
            found |= {name: None for name in names if self.directory_of(name) == directory}
        return list(found)

    def _values(self) -> tuple[dict[str, str], list[str]]:
        """The values under `refs/` in the common stack, and the ids that its tags peel to."""
        tables, size = self.stacks[self.common_dir].tables(), self.format.size
        if self._listing is None or self._listing[0] is not tables:
            values: dict[str, str] = {}
            peeled: dict[str, str] = {}
            parts = ((table, part) for table in tables for part in table.in_parts(REF, b"refs/"))
            for table, records in parts:
                names = _names_of(table, records)
                if peeled:
                    for name in peeled.keys() & names:
                        del peeled[name]
                values.update(zip(names, [record[3].hex() for record in records], strict=True))
                for record in [record for record in records if record[1] != ONE_ID]:
                    del values[name := os.fsdecode(record[0])]
                    if record[1] in (TWO_IDS, SYMBOLIC_REF):
                        values[name] = self._value_of(record)
                    if record[1] == TWO_IDS:
                        peeled[name] = record[3][size:].hex()
            self._listing = tables, values, list(peeled.values())
        return self._listing[1:]

    def _value_of(self, record: Record) -> str:
        _, value_type, _, value = record
        if value_type == SYMBOLIC_REF:
            return SYMBOLIC + os.fsdecode(read_text(value, 0)[0])
        return value[: self.format.size].hex()


def _names_of(table: Table, records: list[Record]) -> list[str]:
    """Decoding all at once is several times quicker."""
    names = (
        os.fsdecode(b"\n".join([record[0] for record in records])).split("\n") if records else []
    )
    if len(names) != len(records):
        with table.named_in_errors():
            raise CorruptData("a ref's name has a newline")
    return names
