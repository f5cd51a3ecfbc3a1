"""Finds the renames on one side of a merge that change its result.

git pairs deleted files with added ones in three rounds: equal content, then equal names with 75%
of the content, then the most similar from 50% up. Where several pairs are as good, its choice
depends on the order of its hash tables. Such a file is reported as ambiguous, and is a conflict.
"""

from collections import Counter, defaultdict
from collections.abc import Collection, Iterable
from os.path import basename
from typing import NamedTuple

from gitnet.diff.similarity import FULL_SCORE, Similarity
from gitnet.merge.changes import Changes, Version, require_blobs
from gitnet.stopping import checkpoint, stoppable
from gitnet.store.object_store import ObjectStore

_LEAST_SCORE = FULL_SCORE // 2
_LEAST_SCORE_BY_NAME = FULL_SCORE * 3 // 4
# git keeps only so many sources for each added file.
_SOURCES_KEPT = 4
_MOST_PAIRS = 5_000_000


class _Pair(NamedTuple):
    score: int
    has_same_name: bool
    source: bytes
    target: bytes

    @property
    def may_match_by_name(self) -> bool:
        return self.has_same_name and self.score >= _LEAST_SCORE_BY_NAME


class Renames:
    """The renames of the deleted files in `wanted`, and of those in `also`, which may compete.

    `found` maps old paths to new ones. `ambiguous` has those that may have been renamed.
    """

    def __init__(
        self,
        objects: ObjectStore,
        side: Changes,
        wanted: Collection[bytes],
        also: Collection[bytes],
        limit: int,
    ) -> None:
        self.found: dict[bytes, bytes] = {}
        self.ambiguous: set[bytes] = set()
        self._objects = objects
        self._similarity = Similarity(objects)
        empty = objects.format.id_of("blob", b"")
        self._sources = {path: old for path, old in side.deleted.items() if old.id != empty}
        self._targets = {path: new for path, new in side.added.items() if new.id != empty}
        # Added files that git may have paired with another source.
        self._contested: set[bytes] = set()
        if wanted or also:
            self._pair_equal_content()
            self._pair_equal_names(self._unpaired(wanted))
            self._pair_most_similar(self._unpaired({*wanted, *also}), set(wanted), limit)

    def _unpaired(self, paths: Iterable[bytes]) -> list[bytes]:
        left = (path for path in paths if path in self._sources and path not in self.ambiguous)
        return sorted(path for path in left if self._sources[path].is_regular)

    def _record(self, source: bytes, target: bytes) -> None:
        self.found[source] = target
        del self._sources[source], self._targets[target]

    def _pair_equal_content(self) -> None:
        sources_of = _by_content(self._sources)
        for content, targets in stoppable(_by_content(self._targets).items()):
            if not (sources := sources_of.get(content)):
                continue
            by_name = {basename(source): source for source in sources}
            names = set(map(basename, targets))
            has_unique_names = len(by_name) == len(sources) and len(names) == len(targets)
            if len(sources) == len(targets) == 1:
                self._record(sources[0], targets[0])
            elif has_unique_names and names <= by_name.keys() and len(sources) <= 100:
                for target in targets:
                    self._record(by_name[basename(target)], target)
            else:
                self.ambiguous.update(sources)
                self._contested.update(targets)

    def _pair_equal_names(self, sources: list[bytes]) -> None:
        source_names = Counter(map(basename, self._sources))
        target_names = Counter(map(basename, self._targets))
        by_name = {basename(path): path for path in self._targets.keys() - self._contested}
        pairs = [
            (source, by_name[name])
            for source in sources
            if (name := basename(source)) in by_name
            and source_names[name] == target_names[name] == 1
        ]
        self._require([source for source, _ in pairs], [target for _, target in pairs])
        for source, target in stoppable(pairs):
            if self._score(source, target) >= _LEAST_SCORE_BY_NAME:
                self._record(source, target)

    def _pair_most_similar(self, sources: list[bytes], wanted: set[bytes], limit: int) -> None:
        """Take the best pairs first. A pair is certain only if no other could beat it in git."""
        if not sources:
            return
        if (len(sources) + len(self.ambiguous)) * len(self._targets) > min(limit**2, _MOST_PAIRS):
            self.ambiguous.update(sources)
            return
        self._require(sources, self._targets)
        pairs = sorted(self._similar_pairs(sources), reverse=True)
        by_source, by_target = defaultdict(list), defaultdict(list)
        for pair in pairs:
            by_source[pair.source].append(pair)
            by_target[pair.target].append(pair)
        for pair in stoppable(pairs):
            if not self._is_open(pair) or pair.source in self.ambiguous:
                continue
            rivals = {*by_source[pair.source], *by_target[pair.target]} - {pair}
            if (
                pair.source in wanted
                and pair.target not in self._contested
                and pair in by_target[pair.target][:_SOURCES_KEPT]
                and not any(self._may_win(rival, pair) for rival in rivals)
            ):
                self._record(pair.source, pair.target)
            else:
                self.ambiguous.add(pair.source)
                self._contested.update(other.target for other in by_source[pair.source])

    def _similar_pairs(self, sources: list[bytes]) -> Iterable[_Pair]:
        for target in self._targets:
            checkpoint()
            for source in sources:
                if (score := self._score(source, target)) >= _LEAST_SCORE:
                    yield _Pair(score, basename(source) == basename(target), source, target)

    def _is_open(self, pair: _Pair) -> bool:
        return pair.source in self._sources and pair.target in self._targets

    def _may_win(self, rival: _Pair, pair: _Pair) -> bool:
        return self._is_open(rival) and (rival[:2] >= pair[:2] or rival.may_match_by_name)

    def _score(self, source: bytes, target: bytes) -> int:
        old, new = self._sources[source], self._targets[target]
        return self._similarity.score(old.id, new.id, _LEAST_SCORE) if new.is_regular else 0

    def _require(self, sources: Iterable[bytes], targets: Iterable[bytes]) -> None:
        require_blobs(
            self._objects, [*map(self._sources.get, sources), *map(self._targets.get, targets)]
        )


def _by_content(files: dict[bytes, Version]) -> dict[tuple[int, str], list[bytes]]:
    groups = defaultdict(list)
    for path, version in files.items():
        groups[version.file_type, version.id].append(path)
    return groups
