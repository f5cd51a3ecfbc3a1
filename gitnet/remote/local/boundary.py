"""Where the history of a shallow fetch ends. See the `deepen` arguments in gitprotocol-v2(5)."""

from collections.abc import Collection, Iterable

from gitnet.errors import ProtocolError
from gitnet.objects.refnames import expansions
from gitnet.protocol.fetch.request import INFINITE_DEPTH, Deepen, FetchRequest
from gitnet.remote.base import ShallowUpdate
from gitnet.store.git_dir import GitDir
from gitnet.store.history import History


def shallow_update(source: GitDir, request: FetchRequest) -> ShallowUpdate:
    """The commits at which the receiver's history is to end, and those where it no longer does."""
    deepen, history = request.deepen, source.stored_history()
    if not deepen:
        return ShallowUpdate()
    theirs, wants = _commits(history, request.shallow), _commits(history, request.wants)
    if not deepen.depth:
        inner, edge = _by_date_and_refs(source, history, wants, deepen)
    elif deepen.depth >= INFINITE_DEPTH and not history.shallow:
        inner, edge = {commit for commit in theirs if _has_parents(history, commit)}, set()
    elif deepen.relative:
        tips = _commits(history, [*source.refs.all().values(), *wants])
        inner, edge = _by_depth(history, _reachable(history, tips, theirs), deepen.depth + 1)
    else:
        inner, edge = _by_depth(history, wants, deepen.depth)
    return ShallowUpdate(frozenset(edge - theirs), frozenset(inner & theirs))


def _commits(history: History, ids: Iterable[str]) -> set[str]:
    return set(filter(None, map(history.commit_of, ids)))


def _has_parents(history: History, commit: str) -> bool:
    """Whether they are stored. A commit that no ref reaches may have lost them."""
    return all(map(history.get, history[commit].parents))


def _reachable(history: History, tips: Iterable[str], candidates: Collection[str]) -> set[str]:
    unseen = set(candidates)
    for commit in history.walk(tips):
        unseen.discard(commit)
        if not unseen:
            break
    return set(candidates) - unseen


def _by_depth(history: History, tips: set[str], depth: int) -> tuple[set[str], set[str]]:
    """The commits whose parents are sent, and those whose parents are not."""
    inner: set[str] = set()
    edge: set[str] = set()
    level = tips
    while level and depth > 1:
        edge.update(level.intersection(history.shallow))
        level = level - edge
        inner |= level
        level = {parent for commit in level for parent in history[commit].parents} - inner
        depth -= 1
    return inner, edge | level


def _by_date_and_refs(
    source: GitDir, history: History, tips: set[str], deepen: Deepen
) -> tuple[set[str], set[str]]:
    """Like `_by_depth`. A commit is on the edge if any of its parents is left out."""
    excluded = set(history.walk(_commits(history, (_ref(source, n) for n in deepen.exclude))))
    chosen, pending = set(), list(tips)
    while pending:
        commit = pending.pop()
        if commit in chosen or commit in excluded or history[commit].time < (deepen.since or 0):
            continue
        chosen.add(commit)
        pending += history[commit].parents
    if not chosen:
        raise ProtocolError("--shallow-since or --shallow-exclude leaves no commit to fetch")
    edge = {
        commit
        for commit in chosen
        if commit in history.shallow or not chosen.issuperset(history[commit].parents)
    }
    return chosen - edge, edge


def _ref(source: GitDir, name: str) -> str:
    found = list(filter(None, map(source.refs.get, expansions(name))))
    if len(found) != 1:
        raise ProtocolError(f"--shallow-exclude={name} names {len(found) or 'no'} refs, not one")
    return found[0]
