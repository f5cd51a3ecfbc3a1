"""Selects the objects to send: those that some tips reach and the receiver lacks.

One list holds every object that the walk meets. What the receiver has goes in first: its tips, and
the trees of its commits that border on the new ones. All that is added after that is selected.
"""

from array import array
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from contextlib import closing
from functools import cached_property
from heapq import nlargest
from itertools import compress

from gitnet.pack.engine import ObjectWalk, load_engine
from gitnet.pack.entry import BLOB, COMMIT, TREE
from gitnet.stopping import checkpoint
from gitnet.store.git_dir import GitDir
from gitnet.store.new_commits import CommitWalk
from gitnet.store.packs import Pack
from gitnet.store.trees import empty_tree
from gitnet.store.walk_source import WalkSource

_SMALL_BLOB = 1024
_BATCH = 8192
# Beside the border, the trees of this many of the receiver's newest commits are read. They hold
# most of what an amended, rebased or cherry-picked commit needs.
_RECENT_TREES = 16


class Selection:
    """The objects of a pack to be. Each has a number; those below `first` are the receiver's.

    By number, `earlier` has the earlier version at the same path, `pack_of` a place in `packs`,
    and `row_of` a row in that pack's idx. -1 stands for none. `missing` lists the selected objects
    that are absent here.
    """

    def __init__(self, git_dir: GitDir, packs: list[Pack], walk: ObjectWalk, first: int) -> None:
        self.git_dir = git_dir
        self.packs = packs
        self.first = first
        self.numbers = range(first, len(walk))
        self.number_of = walk.number_of
        self._id_size = git_dir.format.size
        self._ids, self.types, earlier = walk.columns()
        self.earlier = array("i", earlier)
        self.pack_of, self.row_of = array("i", [-1]) * first, array("i", [-1]) * first
        for start in self.numbers[::_BATCH]:
            checkpoint()
            pack_column, row_column = walk.locate(start, min(start + _BATCH, len(walk)))
            self.pack_of.frombytes(pack_column)
            self.row_of.frombytes(row_column)
        unpacked = (self.raw_id(n).hex() for n in self.numbers if self.pack_of[n] < 0)
        self.missing: Sequence[str] = list(self._absent(unpacked))

    def __len__(self) -> int:
        return len(self.numbers)

    def raw_id(self, number: int) -> bytes:
        return self._ids[number * self._id_size : (number + 1) * self._id_size]

    @cached_property
    def commits(self) -> Sequence[str]:
        """The selected commits, parents first."""
        return [self.raw_id(number).hex() for number in self._of_type(COMMIT)]

    def small_blobs(self) -> list[str]:
        """Return the selected blobs that are small enough to be LFS pointers."""
        by_pack: dict[int, list[int]] = {}
        for number in self._of_type(BLOB):
            by_pack.setdefault(self.pack_of[number], []).append(number)
        unpacked = by_pack.pop(-1, [])
        small: list[str] = []
        for pack, numbers in by_pack.items():
            try:
                small += self._small_in_pack(self.packs[pack], numbers)
            except FileNotFoundError:
                unpacked += numbers
        objects, missing = self.git_dir.objects.unreplaced, set(self.missing)
        for blob in (self.raw_id(number).hex() for number in unpacked):
            checkpoint()
            if blob not in missing and objects.locate(blob).size < _SMALL_BLOB:
                small.append(blob)
        return small

    def _small_in_pack(self, pack: Pack, numbers: list[int]) -> Iterator[str]:
        offsets, rows = pack.index.offsets(), self.row_of
        by_offset = {offsets[rows[number]]: number for number in numbers}
        ascending = sorted(by_offset)
        for start in range(0, len(ascending), _BATCH):
            checkpoint()
            batch = ascending[start : start + _BATCH]
            with pack.named_in_errors():
                sizes = load_engine().read_sizes(
                    pack.path, self._id_size, self.git_dir.limits, batch
                )
            for offset in compress(batch, map(_SMALL_BLOB.__gt__, sizes)):
                yield self.raw_id(by_offset[offset]).hex()

    def _of_type(self, type_number: int) -> Iterator[int]:
        return compress(self.numbers, map(type_number.__eq__, self.types[self.first :]))

    def _absent(self, ids: Iterable[str]) -> Iterator[str]:
        objects = self.git_dir.objects
        objects.refresh()
        for object_id in ids:
            checkpoint()
            if object_id not in objects and object_id != empty_tree(objects):
                yield object_id


def select_objects(
    git_dir: GitDir,
    tips: Sequence[str],
    haves: Collection[str],
    *,
    their_shallow: Collection[str] = (),
    shallow: Collection[str] = (),
    tags: Mapping[str, str] | None = None,
) -> Selection:
    """Select what `tips` reach and `haves` do not, in the objects as they are stored.

    Haves that are absent here are ignored. The receiver's history ends at `their_shallow`, and ours
    at `shallow` and at the repository's own shallow commits. Each of `tags` is added if the object
    that it maps to is selected.
    """
    with closing(WalkSource(git_dir)) as source:
        walk = source.walk
        wanted = source.peel(_raw(tip for tip in tips if tip not in haves), thorough=True)
        had = source.peel(_raw(sorted(haves) if wanted else ()), thorough=False)
        history = CommitWalk(
            source.commit, set(_raw({*shallow, *git_dir.shallow()})), set(_raw(their_shallow))
        )
        new = history.run(_commits_of(wanted), _commits_of(had))

        for raw_id, type_number in had.items():
            # An absent object is listed as a blob, which is not followed.
            walk.add(raw_id, type_number or BLOB, None)
        for raw_id in history.theirs:
            walk.add(raw_id, COMMIT, None)
        _add_trees(walk, ((history.tree(commit), None) for commit in _border(history, new)))
        first = len(walk)

        for commit in new:
            walk.add(commit, COMMIT, None)
        _add_trees(walk, _trees_with_earlier(history, new))
        for raw_id, type_number in wanted.items():
            walk.add(raw_id, type_number or BLOB, None)
        _add_trees(walk, ())
        for tag, target in (tags or {}).items():
            if (number := walk.number_of(bytes.fromhex(target))) is not None and number >= first:
                for raw_id, type_number in source.peel(_raw([tag]), thorough=True).items():
                    walk.add(raw_id, type_number or BLOB, None)
        return Selection(git_dir, source.packs, walk, first)


def _raw(ids: Iterable[str]) -> list[bytes]:
    return [bytes.fromhex(object_id) for object_id in ids]


def _commits_of(types: dict[bytes, int | None]) -> list[bytes]:
    return [raw_id for raw_id, type_number in types.items() if type_number == COMMIT]


def _border(history: CommitWalk, new: Sequence[bytes]) -> list[bytes]:
    """The receiver's commits whose trees are worth reading."""
    if not history.theirs or not new:
        return []
    theirs = history.theirs & history.commits.keys()
    parents = [parent for commit in new for parent in history.parents(commit) if parent in theirs]
    return parents + nlargest(_RECENT_TREES, theirs, key=lambda each: (history.time(each), each))


def _trees_with_earlier(
    history: CommitWalk, new: Sequence[bytes]
) -> Iterator[tuple[bytes, bytes | None]]:
    commits = history.commits
    for commit in filter(commits.__contains__, new):
        parent = next(iter(history.parents(commit)), b"")
        yield history.tree(commit), history.tree(parent) if parent in commits else None


def _add_trees(walk: ObjectWalk, trees: Iterable[tuple[bytes, bytes | None]]) -> None:
    """List all that the trees reach, one after the other, and all that is still waiting."""
    for tree, earlier in trees:
        checkpoint()
        walk.add(tree, TREE, earlier)
        while walk.advance():
            checkpoint()
    while walk.advance():
        checkpoint()
