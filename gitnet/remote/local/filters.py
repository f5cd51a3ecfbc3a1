"""Leaves out of a selection what a partial clone's filter omits. See git-rev-list(1)."""

from collections.abc import Callable, Collection
from contextlib import closing

from gitnet.config.values import Config
from gitnet.errors import ProtocolError
from gitnet.objects.tree import DIRECTORY, parse_tree
from gitnet.pack.entry import BLOB, TREE
from gitnet.protocol.fetch.filters import normalize_filter
from gitnet.stopping import checkpoint
from gitnet.store.selection import Selection
from gitnet.store.walk_source import WalkSource


def filtered(selection: Selection, spec: str, wants: Collection[str]) -> Selection:
    """The part of `selection` that passes the filter. What is wanted by its id always does."""
    git_dir, spec = selection.git_dir, normalize_filter(spec)
    _check_is_allowed(git_dir.config, spec)
    with closing(WalkSource(git_dir)) as source:
        wanted = source.peel(map(bytes.fromhex, wants), thorough=True)
        passes = _test_for(spec, selection, [i.hex() for i in wanted if wanted[i] == TREE])
        for number in selection.numbers:
            checkpoint()
            raw_id, type_number = selection.raw_id(number), selection.types[number]
            if type_number not in (TREE, BLOB) or raw_id in wanted or passes(raw_id, type_number):
                earlier = selection.earlier[number]
                source.walk.add(
                    raw_id, type_number, selection.raw_id(earlier) if earlier >= 0 else None
                )
        return Selection(git_dir, source.packs, source.walk, 0)


def _check_is_allowed(config: Config, spec: str) -> None:
    kind = "tree" if spec.startswith("tree:") else spec.partition("=")[0]
    is_allowed = config.get_bool("uploadpackfilter.allow", True)
    if kind == "tree" and "uploadpackfilter.tree.maxDepth" in config:
        is_allowed = int(spec[5:]) <= config.get_int("uploadpackfilter.tree.maxDepth", 0)
    else:
        is_allowed = config.get_bool(f"uploadpackfilter.{kind}.allow", is_allowed)
    if not is_allowed:
        raise ProtocolError(f"the source does not allow the filter '{spec}'; see uploadpackfilter")


def _test_for(spec: str, selection: Selection, trees: list[str]) -> Callable[[bytes, int], bool]:
    """A function that says of a tree or a blob, by its id and type, whether it is sent."""
    objects = selection.git_dir.objects.unreplaced
    if spec.startswith("tree:"):
        near = _near_the_top(selection, trees, int(spec[5:]))
        return lambda raw_id, _: raw_id.hex() in near
    if limit := int(spec.partition("=")[2] or 0):
        return lambda raw_id, kind: kind == TREE or objects.locate(raw_id.hex()).size < limit
    return lambda _, kind: kind == TREE


def _near_the_top(selection: Selection, wanted_trees: list[str], depth: int) -> set[str]:
    """The trees and blobs of the first `depth` levels, of which the commits' trees are one."""
    if not depth:
        return set()
    history = selection.git_dir.stored_history()
    objects = history.objects
    level = {*wanted_trees, *(history[commit].tree for commit in selection.commits)}
    found = set(level)
    while level and (depth := depth - 1):
        trees, level = level, set()
        for tree in trees:
            checkpoint()
            for _, mode, child in parse_tree(objects.read_as("tree", tree), objects.format.size):
                if mode == DIRECTORY and child not in found:
                    level.add(child)
                found.add(child)
    return found
