"""Detects renames: pairs removed files with added ones by git's similarity index."""

from collections import Counter, defaultdict
from collections.abc import Mapping
from functools import cache
from os.path import basename

from gitnet.lazy_regex import lazy_regex
from gitnet.objects.tree import FILE
from gitnet.store.object_store import ObjectStore

Files = Mapping[bytes, tuple[int, str]]

_FULL_SCORE = 60_000
_LEAST_SCORE = 30_000
_LEAST_SCORE_BY_NAME = 45_000
_MOST_PAIRS = 1_000_000
_CHUNK = lazy_regex(rb"[^\n]{0,63}\n|[^\n]{1,64}")


def find_renames(objects: ObjectStore, removed: Files, added: Files) -> dict[bytes, bytes]:
    """Map new paths to old ones: by equal content first, then equal names, then similarity."""
    renames: dict[bytes, bytes] = {}
    by_content = defaultdict(list)
    for path in sorted(removed):
        by_content[removed[path][0] >> 12, removed[path][1]].append(path)
    for path in sorted(added):
        if identical := by_content[added[path][0] >> 12, added[path][1]]:
            renames[path] = next(
                (old for old in identical if basename(old) == basename(path)), identical[0]
            )
            identical.remove(renames[path])
    taken = set(renames.values())
    sources, targets = (
        [
            path
            for path in sorted(side)
            if path not in done and side[path][0] & FILE == FILE and side[path][1] in objects
        ]
        for side, done in ((removed, taken), (added, renames))
    )
    if not 0 < len(sources) * len(targets) <= _MOST_PAIRS:
        return renames
    chunks = cache(lambda object_id: _chunks(objects.read_as("blob", object_id)))
    names = Counter(map(basename, (*sources, *targets)))
    candidates = []
    for target in targets:
        for source in sources:
            score = _score(chunks(removed[source][1]), chunks(added[target][1]))
            same_name = basename(source) == basename(target)
            by_name = same_name and names[basename(source)] == 2 and score >= _LEAST_SCORE_BY_NAME
            if score >= _LEAST_SCORE:
                candidates.append((not by_name, -score, not same_name, target, source))
    for *_, target, source in sorted(candidates):
        if target not in renames and source not in taken:
            renames[target] = source
            taken.add(source)
    return renames


def _chunks(data: bytes) -> tuple[int, Counter[bytes]]:
    is_text = b"\0" not in data[:8000]
    return len(data), Counter(_CHUNK.findall(data.replace(b"\r\n", b"\n") if is_text else data))


def _score(old: tuple[int, Counter[bytes]], new: tuple[int, Counter[bytes]]) -> int:
    smaller, larger = sorted((old[0], new[0]))
    if not smaller or 2 * smaller < larger:
        return 0
    return (
        sum(len(chunk) * count for chunk, count in (old[1] & new[1]).items())
        * _FULL_SCORE
        // larger
    )
