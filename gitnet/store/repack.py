"""Merges small packs and loose objects, and never drops an object.

The new pack is whole and on disk before anything old is removed, so a reader always finds an
object in one place or the other, and a kill leaves at worst a second copy.
"""

import os
from collections.abc import Iterator
from contextlib import closing, suppress

from gitnet.errors import CorruptData
from gitnet.objects.ids import object_header
from gitnet.pack.writer import PackWriter
from gitnet.store import loose
from gitnet.store.files import list_if_present, remove_if_present, remove_tree
from gitnet.store.git_dir import GitDir
from gitnet.store.packs import Pack, has_right_checksum, install_pack, list_packs, pack_stem

# Each pack that is left alone is this many times the size of all smaller ones together.
_FACTOR = 2
_MOST_PACKS = 8
_MOST_LOOSE_OBJECTS = 1000
# The pack goes first and the idx last: an idx without a pack is then known to be a leftover.
_PARTS = (".pack", ".rev", ".bitmap", ".promisor", ".idx")


def auto_repack(git_dir: GitDir) -> None:
    """Repack or pack refs if enough has piled up, as `git gc --auto` does after a fetch."""
    config = git_dir.config
    if config.get_int("gc.auto", 1) <= 0 or not config.get_bool("maintenance.auto", True):
        return
    has_many_packs = any(
        len(_mergeable(git_dir, promisor=promisor)) > _MOST_PACKS for promisor in (False, True)
    )
    if has_many_packs or _count(_loose_ids(git_dir)) > _MOST_LOOSE_OBJECTS:
        repack(git_dir)
    elif git_dir.ref_writer.wants_packing():
        git_dir.ref_writer.pack()


def repack(git_dir: GitDir, *, everything: bool = False) -> None:
    """Merge loose objects and small packs, like `git repack --geometric=2`, and pack the refs."""
    if not git_dir.own_config.get_bool("extensions.preciousObjects"):
        with git_dir.scratch:
            _remove_leftovers(git_dir)
            ids, packs = list(_loose_ids(git_dir)), _mergeable(git_dir, promisor=False)
            _merge(git_dir, packs if everything else _too_small(packs, len(ids)), ids)
            # What a promisor pack names is promised, so it mixes only with its own kind.
            if len(packs := _mergeable(git_dir, promisor=True)) > _MOST_PACKS or everything:
                _merge(git_dir, packs if everything else _too_small(packs, 0), [])
    git_dir.ref_writer.pack()


def _count(items: Iterator[str]) -> int:
    return sum(1 for _ in items)


def _loose_ids(git_dir: GitDir) -> Iterator[str]:
    return loose.list_loose(git_dir.objects.directory, git_dir.format)


def _mergeable(git_dir: GitDir, *, promisor: bool) -> list[Pack]:
    """Our own packs, the largest first, but for kept, cruft and temporary ones."""
    git_dir.objects.refresh()
    return [
        pack
        for pack in git_dir.objects.packs
        if os.path.dirname(pack.path) == _directory(git_dir)
        and pack.promisor == promisor
        and not _is_protected(pack)
    ]


def _is_protected(pack: Pack) -> bool:
    return pack.is_cruft or _is_temporary(pack.path) or os.path.exists(_stem(pack) + ".keep")


def _is_temporary(path: str) -> bool:
    """Return whether a running `git repack` has written this file and is going to rename it."""
    return os.path.basename(path).startswith((".tmp-", "tmp_"))


def _too_small(packs: list[Pack], loose_count: int) -> list[Pack]:
    """Return the packs to merge so that the sizes of the rest form a geometric progression."""
    smaller = loose_count + sum(len(pack.index) for pack in packs)
    for index, pack in enumerate(packs):
        smaller -= len(pack.index)
        if len(pack.index) < _FACTOR * smaller:
            return packs[index:]
    return []


def _merge(git_dir: GitDir, packs: list[Pack], loose_ids: list[str]) -> None:
    if len(packs) < 2 and not loose_ids:
        return
    objects = git_dir.objects
    path, idx_path = git_dir.scratch.temporary_path(), git_dir.scratch.temporary_path()
    with open(path, "w+b") as file:
        writer = PackWriter(file, git_dir.format)
        for pack in packs:
            # The ids are copied from it, and a wrong one could hide an object for good.
            if not has_right_checksum(pack.index.path, git_dir.format):
                raise CorruptData(f"the pack index '{pack.index.path}' is damaged")
            if not pack.index.has_crcs and not has_right_checksum(pack.path, git_dir.format):
                raise CorruptData(f"the pack '{pack.path}' is damaged")
            with closing(pack.open_reader(git_dir.limits)) as reader, pack.named_in_errors():
                writer.copy_pack(reader, pack.index)
        for object_id in loose_ids:
            if bytes.fromhex(object_id) not in writer:
                _add_loose(writer, git_dir, object_id)
        stem = pack_stem(objects.directory, writer.finish(idx_path))
    install_pack(
        git_dir.scratch, path, idx_path, stem, promisor=any(pack.promisor for pack in packs)
    )
    replaced = [pack for pack in packs if _stem(pack) != stem and not _is_protected(pack)]
    _update_pack_list(git_dir, without={_stem(pack) for pack in replaced})
    if replaced:
        _remove_multi_pack_index(git_dir)
    for pack in replaced:
        for part in _PARTS:
            remove_if_present(_stem(pack) + part)
    for object_id in loose_ids:
        if bytes.fromhex(object_id) in writer:
            remove_if_present(loose.loose_path(objects.directory, object_id))
    objects.refresh()


def _add_loose(writer: PackWriter, git_dir: GitDir, object_id: str) -> None:
    path = loose.loose_path(git_dir.objects.directory, object_id)
    # If it is gone, git has packed or pruned it meanwhile.
    with suppress(FileNotFoundError), open(path, "rb", buffering=0) as file:
        object_type, size = loose.read_header(file)
        hasher = git_dir.format.hasher(object_header(object_type, size))

        def content() -> Iterator[bytes]:
            for piece in loose.read_content(file, object_type, size):
                hasher.update(piece)
                yield piece

        writer.add_object(bytes.fromhex(object_id), object_type, size, content())
        if hasher.hexdigest() != object_id:
            raise CorruptData(f"the object file '{path}' does not hold the object of its name")


def _update_pack_list(git_dir: GitDir, without: set[str]) -> None:
    """Keep `objects/info/packs` true, if there is one: dumb HTTP clients find packs through it."""
    path = f"{git_dir.objects.directory}/info/packs"
    if os.path.exists(path):
        stems = (stem for stem, _ in list_packs(git_dir.objects.directory))
        kept = (stem for stem in stems if stem not in without and not _is_temporary(stem))
        lines = "".join(f"P {os.path.basename(stem)}.pack\n" for stem in kept)
        git_dir.scratch.replace(path, os.fsencode(lines + "\n"))


def _remove_multi_pack_index(git_dir: GitDir) -> None:
    """Remove the multi-pack-index, which names packs that are about to go."""
    names = (
        name for name in list_if_present(_directory(git_dir)) if name.startswith("multi-pack-index")
    )
    for name in sorted(names, key=len, reverse=True):
        if not name.endswith(".lock"):
            remove_tree(os.path.join(_directory(git_dir), name))


def _remove_leftovers(git_dir: GitDir) -> None:
    for name in list_if_present(directory := _directory(git_dir)):
        stem, part = os.path.splitext(os.path.join(directory, name))
        if name.startswith("pack-") and part == ".idx" and not os.path.exists(f"{stem}.pack"):
            for other in _PARTS[1:]:
                remove_if_present(stem + other)


def _directory(git_dir: GitDir) -> str:
    return os.path.join(git_dir.objects.directory, "pack")


def _stem(pack: Pack) -> str:
    return pack.path.removesuffix(".pack")
