"""The outcome of a merge of trees."""

import os
from collections.abc import Sequence

from gitnet.errors import MergeConflict
from gitnet.formatting import some_of
from gitnet.merge.changes import Version
from gitnet.records import field, record


@record()
class MergedTree:
    """A merged tree, which in a conflict has files with markers."""

    tree: str = ""
    # The base's, our and their version of each path that is in a conflict.
    conflicts: dict[bytes, Sequence[Version | None]] = field(default_factory=dict)
    # What git would print, by the path that it is about.
    messages: dict[bytes, list[str]] = field(default_factory=dict)
    # The conflicts that git might not have, each with the reason.
    doubts: dict[bytes, str] = field(default_factory=dict)

    def add_message(self, path: bytes, text: str) -> None:
        self.messages.setdefault(path, []).append(text)

    def add_doubt(self, path: bytes, reason: str, versions: Sequence[Version | None]) -> None:
        self.doubts[path], self.conflicts[path] = reason, versions
        self.add_message(path, f"CONFLICT (not merged): {os.fsdecode(path)}: {reason}")

    def clean_tree(self) -> str:
        """Return the tree, or raise `MergeConflict`."""
        if not self.conflicts:
            return self.tree
        paths = list(map(os.fsdecode, sorted(self.conflicts)))
        error = MergeConflict(f"the changes conflict in {some_of(paths, most=100)}")
        error.paths = tuple(paths)
        if self.doubts:
            path = min(self.doubts)
            error.with_hint(f"git may be able to merge '{os.fsdecode(path)}': {self.doubts[path]}")
        raise error
