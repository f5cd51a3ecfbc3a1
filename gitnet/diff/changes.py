"""A changed file, as the two versions that a diff compares."""

from collections.abc import Iterable
from typing import NamedTuple

from gitnet.diff.blobs import Blobs
from gitnet.diff.renames import RenameRules, find_renames
from gitnet.diff.similarity import FULL_SCORE
from gitnet.objects.tree import GITLINK


class Version(NamedTuple):
    """A file on one side of a diff. The mode is 0 if it is absent there."""

    path: bytes
    mode: int = 0
    id: str = ""
    # A submodule whose working tree has changes.
    is_dirty: bool = False

    def read(self, blobs: Blobs) -> bytes:
        """The content that a patch shows."""
        if self.mode == GITLINK:
            return f"Subproject commit {self.id}{'-dirty' * self.is_dirty}\n".encode()
        return blobs.read(self.id) if self.mode else b""

    def size(self, blobs: Blobs) -> int:
        return len(self.read(blobs)) if self.mode in (0, GITLINK) else blobs.size(self.id)


class Change(NamedTuple):
    """Two versions of a file. A rename has a `score`. In a conflict, both versions are absent."""

    old: Version
    new: Version
    score: int = 0

    @property
    def letter(self) -> str:
        """git's status letter."""
        if not (self.old.mode and self.new.mode):
            return "A" if self.new.mode else "D" if self.old.mode else "U"
        return "R" if self.score else "M" if self.old.mode >> 12 == self.new.mode >> 12 else "T"

    @property
    def percent(self) -> int:
        return self.score * 100 // FULL_SCORE


def with_renames(blobs: Blobs, changes: Iterable[Change], rules: RenameRules) -> list[Change]:
    """Join the deletions and additions that are renames, each in the place of its addition."""
    changes = list(changes)
    removed = {change.old.path: change.old for change in changes if change.letter == "D"}
    added = {change.new.path: change.new for change in changes if change.letter == "A"}
    old, new = ({v.path: (v.mode, v.id) for v in side.values()} for side in (removed, added))
    renames = find_renames(blobs, old, new, rules)
    sources = {rename.source for rename in renames.values()}
    joined = []
    for change in changes:
        if change.letter == "A" and (rename := renames.get(change.new.path)):
            joined.append(Change(removed[rename.source], change.new, rename.score))
        elif change.letter != "D" or change.old.path not in sources:
            joined.append(change)
    return joined
