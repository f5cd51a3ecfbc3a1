"""Walks commits, newest first, and no further back than the question needs."""

import heapq
from collections.abc import Collection, Iterable, Iterator, Mapping
from itertools import count
from typing import NamedTuple

from gitnet.errors import CorruptData, NotFound
from gitnet.objects.ids import ObjectType
from gitnet.objects.links import commit_links, commit_time, tag_target
from gitnet.stopping import checkpoint
from gitnet.store.object_store import ObjectStore

_OURS, _THEIRS, _BELOW_A_BASE = 1, 2, 4


class Node(NamedTuple):
    """What a walk needs of a commit: its committer time, parents and tree."""

    time: int
    parents: tuple[str, ...]
    tree: str


class History:
    """The commit graph, with the shallow boundary and grafts applied. It caches what it reads."""

    def __init__(
        self,
        objects: ObjectStore,
        shallow: Collection[str] = (),
        grafts: Mapping[str, tuple[str, ...]] | None = None,
    ) -> None:
        self._grafts = grafts or {}
        self.objects = objects
        self.shallow = shallow
        self._nodes: dict[str, Node] = {}

    def __getitem__(self, commit: str) -> Node:
        node = self._nodes.get(commit)
        if node is None:
            checkpoint()
            data = self.objects.read_as("commit", commit)
            tree, parents = commit_links(data, self.objects.format.size)
            parents = () if commit in self.shallow else self._grafts.get(commit, parents)
            node = Node(commit_time(data), parents, tree)
            self._nodes[commit] = node
        return node

    def get(self, commit: str) -> Node | None:
        try:
            return self[commit]
        except NotFound:
            return None

    def peel(self, object_id: str) -> tuple[str, ObjectType]:
        """Follow tags, and return the id and type of the first object that is not one."""
        seen = set()
        while object_id not in self._nodes:
            if (object_type := self.objects.type_of(object_id)) != "tag":
                return object_id, object_type
            if object_id in seen:
                raise CorruptData(f"the tag {object_id} leads back to itself")
            seen.add(object_id)
            tag = self.objects.read_as("tag", object_id)
            object_id = tag_target(tag, self.objects.format.size)[0]
        return object_id, "commit"

    def commit_of(self, object_id: str) -> str | None:
        """Return the commit that an id peels to, or None if it is absent or of another type."""
        try:
            peeled, object_type = self.peel(object_id)
        except NotFound:
            return None
        return peeled if object_type == "commit" else None

    def walk(self, tips: Iterable[str]) -> Iterator[str]:
        """Yield the commits that `tips` reach, newest first."""
        queue = CommitQueue(self)
        seen = set()
        pending = tips
        while True:
            for commit in pending:
                if commit not in seen:
                    seen.add(commit)
                    queue.push(commit)
            if not queue:
                return
            yield (commit := queue.pop())
            pending = self[commit].parents

    def is_ancestor(self, ancestor: str, descendant: str) -> bool:
        return ancestor == descendant or ancestor in self._common([ancestor], descendant)

    def merge_bases(self, ours: str, theirs: str) -> list[str]:
        """The best common ancestors, newest first."""
        return self.merge_bases_of_many([ours], theirs)

    def merge_bases_of_many(self, ours: Iterable[str], theirs: str) -> list[str]:
        """The merge bases of `theirs` and of a merge of all of `ours`."""
        found = self._common(ours, theirs)
        best = [
            base
            for base in found
            if not any(other != base and self.is_ancestor(base, other) for other in found)
        ]
        return sorted(best, key=lambda base: -self[base].time)

    def ahead_behind(self, ours: str, theirs: str) -> tuple[int, int]:
        """Count the commits that only `ours` reaches, and those that only `theirs` does."""
        ahead, behind = self.exclusive_commits(ours, theirs)
        return len(ahead), len(behind)

    def exclusive_commits(self, ours: str, theirs: str) -> tuple[set[str], set[str]]:
        """The commits that only `ours` reaches, and those that only `theirs` does."""
        colours = self._paint([ours], theirs)
        # With equal or skewed dates, one side's paint may have run ahead below a common commit.
        common = [commit for commit, colour in colours.items() if colour not in (_OURS, _THEIRS)]
        for commit in common:
            for parent in self[commit].parents:
                if colours.get(parent) in (_OURS, _THEIRS):
                    del colours[parent]
                    common.append(parent)
        return (
            {commit for commit, colour in colours.items() if colour == _OURS},
            {commit for commit, colour in colours.items() if colour == _THEIRS},
        )

    def _common(self, ours: Iterable[str], theirs: str) -> list[str]:
        return [
            commit
            for commit, colour in self._paint(ours, theirs).items()
            if colour == _OURS | _THEIRS
        ]

    def _paint(self, ours: Iterable[str], theirs: str) -> dict[str, int]:
        """Paint down from both sides, until all that is left lies below a common commit."""
        colours = dict.fromkeys(ours, _OURS)
        colours[theirs] = colours.get(theirs, 0) | _THEIRS
        queue = CommitQueue(self)
        for commit in colours:
            queue.push(commit)
        live = set(colours)
        while live:
            commit = queue.pop()
            live.discard(commit)
            colour = colours[commit]
            if colour == _OURS | _THEIRS:
                colour |= _BELOW_A_BASE
            for parent in self[commit].parents:
                if colour & ~colours.get(parent, 0):
                    colours[parent] = colours.get(parent, 0) | colour
                    queue.push(parent)
                    if colours[parent] & _BELOW_A_BASE:
                        live.discard(parent)
                    else:
                        live.add(parent)
        return colours


class CommitQueue:
    """A priority queue of commits: newest first, and in order of arrival among equals."""

    def __init__(self, history: History) -> None:
        self._history = history
        self._heap: list[tuple[int, int, str]] = []
        self._order = count()

    def __bool__(self) -> bool:
        return bool(self._heap)

    def push(self, commit: str) -> None:
        heapq.heappush(self._heap, (-self._history[commit].time, next(self._order), commit))

    def pop(self) -> str:
        return heapq.heappop(self._heap)[2]
