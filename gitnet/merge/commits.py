"""Merges two commits. Several merge bases are first merged with each other, to give one."""

from collections.abc import Sequence

from gitnet.merge.result import MergedTree
from gitnet.merge.settings import MergeSettings
from gitnet.merge.trees import merge_trees
from gitnet.store.history import History

_TEMPORARY_SIDES = ("Temporary merge branch 1", "Temporary merge branch 2")


def merge_commits(
    history: History, ours: str, theirs: str, names: tuple[str, str], settings: MergeSettings
) -> MergedTree:
    """Merge two commits, which messages call by `names`. Unrelated ones have an empty base."""
    return _merge(history, [ours], history[ours].tree, theirs, names, settings, depth=0)


def _merge(
    history: History,
    ours: Sequence[str],
    our_tree: str,
    theirs: str,
    names: tuple[str, str],
    settings: MergeSettings,
    depth: int,
) -> MergedTree:
    """`ours` are the commits whose merge is `our_tree`."""
    bases = history.merge_bases_of_many(ours, theirs)[::-1]
    base_tree, doubts = history[bases[0]].tree if bases else None, dict[bytes, str]()
    for number, base in enumerate(bases[1:], 1):
        assert base_tree
        merged = _merge(
            history, bases[:number], base_tree, base, _TEMPORARY_SIDES, settings, depth + 1
        )
        base_tree = merged.tree
        doubts |= merged.doubts
    if len(bases) == 1:
        base_name = history.objects.abbreviate(bases[0])
    else:
        base_name = "merged common ancestors" if bases else "empty tree"
    trees = base_tree, our_tree, history[theirs].tree
    result = merge_trees(history.objects, trees, (base_name, *names), settings, depth)
    for path in doubts.keys() - result.doubts.keys():
        versions = result.conflicts.get(path, [None] * 3)
        result.add_doubt(path, f"among the merge bases, {doubts[path]}", versions)
    return result
