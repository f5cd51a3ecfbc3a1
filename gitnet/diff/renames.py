"""Detects renames as git does: pairs removed files with added ones.

There are three passes, each over the files that are still free: equal content; then a file name
that is unique on both sides, with high similarity; then the best similarity among all pairs.
"""

from collections import Counter, defaultdict, deque
from collections.abc import Callable, Container, Iterator, Mapping
from itertools import islice
from os.path import basename
from typing import NamedTuple, TypeAlias

from gitnet.diff.blobs import Blobs
from gitnet.diff.similarity import FULL_SCORE, Content, Similarity
from gitnet.objects.tree import EXECUTABLE, FILE
from gitnet.stopping import stoppable

# The mode and the id of each path.
Files: TypeAlias = Mapping[bytes, tuple[int, str]]
# None stands for a file that cannot be compared: a link, a submodule or a missing blob.
_Contents: TypeAlias = dict[bytes, Content | None]

DEFAULT_LIMIT = 1000
DEFAULT_LEAST_SCORE = FULL_SCORE // 2

_IDENTICAL_CANDIDATES = 100
_SIMILAR_CANDIDATES = 4


class Rename(NamedTuple):
    """Where an added file came from, and how similar it is."""

    source: bytes
    score: int


class RenameRules(NamedTuple):
    """How to look for renames. The last pass is skipped if it has over `limit` squared pairs."""

    least_score: int = DEFAULT_LEAST_SCORE
    limit: int = DEFAULT_LIMIT
    is_binary: Callable[[bytes], bool | None] = lambda path: None
    warn: Callable[[str], None] = lambda text: None


def find_renames(
    blobs: Blobs, removed: Files, added: Files, rules: RenameRules
) -> dict[bytes, Rename]:
    """Return the renames by their new paths."""
    renames = dict(_identical(removed, added))
    taken = {rename.source for rename in renames.values()}
    if rules.least_score >= FULL_SCORE or len(renames) in (len(removed), len(added)):
        return renames
    sources = _contents(blobs, removed, taken, rules)
    targets = _contents(blobs, added, renames, rules)
    similarity = Similarity(blobs)
    for find_pairs in (_of_equal_name, _most_similar):
        for target, rename in find_pairs(similarity, sources.copy(), targets.copy(), rules):
            if target in targets and rename.source in sources:
                renames[target] = rename
                del targets[target], sources[rename.source]
    return renames


def _contents(blobs: Blobs, files: Files, taken: Container[bytes], rules: RenameRules) -> _Contents:
    contents: _Contents = dict.fromkeys(sorted(path for path in files if path not in taken))
    for path in stoppable(contents):
        mode, object_id = files[path]
        if mode not in (FILE, EXECUTABLE):
            continue
        if object_id in blobs:
            contents[path] = Content(object_id, rules.is_binary(path))
        else:
            rules.warn("some blobs are not here, so a renamed file may show as deleted and added")
    return contents


def _identical(removed: Files, added: Files) -> Iterator[tuple[bytes, Rename]]:
    by_content = defaultdict[tuple[int, str], deque[bytes]](deque)
    for path, (mode, object_id) in sorted(removed.items()):
        by_content[mode >> 12, object_id].append(path)
    for path, (mode, object_id) in stoppable(sorted(added.items())):
        if identical := by_content.get((mode >> 12, object_id)):
            name, candidates = basename(path), islice(identical, _IDENTICAL_CANDIDATES)
            source = next((old for old in candidates if basename(old) == name), identical[0])
            identical.remove(source)
            yield path, Rename(source, FULL_SCORE)


def _of_equal_name(
    similarity: Similarity, sources: _Contents, targets: _Contents, rules: RenameRules
) -> Iterator[tuple[bytes, Rename]]:
    least = (rules.least_score + FULL_SCORE) // 2
    counts = Counter(map(basename, (*sources, *targets)))
    by_name = {basename(path): path for path in targets}
    for source, old in sources.items():
        target = by_name.get(name := basename(source))
        if target and counts[name] == 2 and old and (new := targets[target]):
            score = similarity.score_contents(old, new, least)
            if score >= least:
                yield target, Rename(source, score)


def _most_similar(
    similarity: Similarity, sources: _Contents, targets: _Contents, rules: RenameRules
) -> Iterator[tuple[bytes, Rename]]:
    """Yield the few best sources of each target, the best pairs first."""
    if rules.limit > 0 and len(sources) * len(targets) > rules.limit**2:
        rules.warn(
            "there are too many files to find all renames; "
            f"set diff.renameLimit to {max(len(sources), len(targets))} or more"
        )
        return
    old, new = (
        {path: content for path, content in side.items() if content} for side in (sources, targets)
    )
    old_paths, new_paths = list(old), list(new)
    old_names, new_names = list(map(basename, old)), list(map(basename, new))
    # A better candidate takes the slot of the worst, and the order of the slots breaks ties.
    ranks = [[(-1, False)] * _SIMILAR_CANDIDATES for _ in new]
    chosen = [[0] * _SIMILAR_CANDIDATES for _ in new]
    scores = similarity.score_all(list(old.values()), list(new.values()), rules.least_score)
    for target, source, score in scores:
        rank = score, old_names[source] == new_names[target]
        if rank > (worst := min(ranks[target])):
            slot = ranks[target].index(worst)
            ranks[target][slot], chosen[target][slot] = rank, source
    pairs = [
        (rank, path, old_paths[source])
        for target, path in enumerate(new_paths)
        for rank, source in zip(ranks[target], chosen[target], strict=True)
        if rank[0] >= rules.least_score
    ]
    for rank, path, old_path in sorted(pairs, key=lambda pair: pair[0], reverse=True):
        yield path, Rename(old_path, rank[0])
