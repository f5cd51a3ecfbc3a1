"""Checks a received pack, and only then moves it into the repository.

Until then the pack is a temporary file that other processes do not see, as in the quarantine of
git-receive-pack(1). The steps are:

1. Complete a thin pack with bases from the repository, and write the idx.
2. Check each object, if `fetch.fsckObjects` is set.
3. Check connectivity: all that the wanted tips reach must be present.
4. Install the pack with a `.keep` file, or unpack a small one into loose objects.
5. Update the `shallow` file.

The caller updates refs afterwards, so no ref ever points at incomplete history.
"""

from collections.abc import Collection, Container, Mapping
from contextlib import closing

from gitnet.errors import CorruptData
from gitnet.limits import MIB
from gitnet.objects.ids import TYPE_BY_NUMBER, ObjectType
from gitnet.pack.incoming import IncomingPack
from gitnet.pack.writer import PackWriter
from gitnet.records import record
from gitnet.store.connectivity import ConnectivityCheck
from gitnet.store.git_dir import GitDir
from gitnet.store.history import History
from gitnet.store.packs import Pack, install_pack, pack_stem


@record(frozen=True)
class PackRequirements:
    """What a pack has to deliver, and how to store it."""

    tips: Collection[str]
    # Tags that the server may have sent along.
    extras: Collection[str] = ()
    # Changes to the shallow boundary.
    shallow: Collection[str] = ()
    unshallow: Collection[str] = ()
    # A server that is shallow itself may leave tips incomplete without being at fault.
    allow_incomplete_tips: bool = False
    # A pack with fewer objects is stored as loose objects (`fetch.unpackLimit`).
    unpack_below: float = 0
    # The trees and blobs that such a pack leaves out are promised.
    promisor: bool = False
    # Whose `fsckObjects` and `fsck.*` apply: "fetch" or "receive".
    config_section: str = "fetch"


def check_and_install_pack(
    git_dir: GitDir, incoming: IncomingPack, requirements: PackRequirements
) -> set[str]:
    """Check and store a pack, and return the tips and extras whose history is complete."""
    objects = git_dir.objects
    # The limit counts what was sent, without the bases that complete a thin pack.
    is_large = incoming.expected >= requirements.unpack_below
    store_as_pack = incoming.expected > 0 and (is_large or requirements.promisor)
    bases = set()

    def read_base(object_id: str) -> tuple[ObjectType, bytes] | None:
        if found := objects.read_if_present(object_id):
            bases.add(object_id)
        return found

    incoming.add_missing_bases(read_base)
    absent = incoming.absent()
    if requirements.promisor:
        absent = {
            oid: object_type
            for oid, object_type in absent.items()
            if object_type in ("commit", "tag")
        }
    unsent = [tip for tip in requirements.tips if tip not in incoming]
    idx_path = git_dir.scratch.temporary_path()
    has_duplicates = len(incoming.indexer) < incoming.indexer.count
    name, path = incoming.finish(idx_path), incoming.path
    if has_duplicates and store_as_pack:
        name, path, idx_path = _without_duplicates(git_dir, path, idx_path)
    stem = pack_stem(objects.directory, name)
    pack = Pack(path, idx_path, git_dir.format.size, promisor=requirements.promisor)
    objects.stage(pack)
    try:
        config, section = git_dir.config, requirements.config_section
        if config.get_bool(f"{section}.fsckObjects", config.get_bool("transfer.fsckObjects")):
            from gitnet.store.fsck_pack import check_pack

            check_pack(git_dir, pack, already_stored=bases, section=section)
        complete = _check_connectivity(git_dir, pack, unsent, absent, requirements)
        if not store_as_pack:
            unpack(git_dir, pack)
    finally:
        objects.unstage(pack)
    if store_as_pack:
        # Until the refs are written, a repack would take these objects for garbage.
        git_dir.scratch.create_keep_file(stem + ".keep")
        install_pack(git_dir.scratch, path, idx_path, stem, promisor=requirements.promisor)
        objects.refresh()
    added = [commit for commit in requirements.shallow if commit in objects]
    if added or requirements.unshallow:
        git_dir.update_shallow(added, requirements.unshallow)
    return complete


def _check_connectivity(
    git_dir: GitDir,
    pack: Pack,
    unsent: Collection[str],
    absent: Mapping[str, ObjectType],
    requirements: PackRequirements,
) -> set[str]:
    """Return the tips and extras that are complete. Raise if a required one is not.

    The indexer has checked the links inside the pack, so it is usually enough to check `absent`,
    the links that leave it, and `unsent`, the tips that are not in it.
    """

    def outside(roots: Mapping[str, ObjectType | None]) -> dict[str, ObjectType | None]:
        return {
            oid: object_type
            for oid, object_type in roots.items()
            if not pack.index.find(bytes.fromhex(oid))
        }

    shallow = git_dir.shallow().union(requirements.shallow).difference(requirements.unshallow)
    check = ConnectivityCheck(git_dir, shallow)
    new_parents = unshallowed_parents(git_dir, requirements.unshallow)
    extras = git_dir.objects.present_among(requirements.extras)
    if not check.missing({**dict.fromkeys(unsent), **outside(new_parents), **absent}):
        extras_outside = outside(dict.fromkeys(extras))
        return {
            *requirements.tips,
            *(extras - extras_outside.keys()),
            *check.complete(extras_outside),
        }
    # What is missing may hang on an object that no ref needs.
    roots: dict[str, ObjectType | None] = {**dict.fromkeys(requirements.tips), **new_parents}
    if missing := check.missing(new_parents if requirements.allow_incomplete_tips else roots):
        raise CorruptData(f"the server did not send the object {missing[0]}, which its refs need")
    return check.complete({*requirements.tips, *extras})


def unshallowed_parents(git_dir: GitDir, unshallow: Container[str]) -> dict[str, ObjectType]:
    """Return the parents of the commits that cease to be shallow."""
    history = History(git_dir.objects.unreplaced)
    nodes = (history.get(commit) for commit in git_dir.shallow() if commit in unshallow)
    return {parent: "commit" for node in nodes if node for parent in node.parents}


def _without_duplicates(git_dir: GitDir, path: str, idx_path: str) -> tuple[str, str, str]:
    """Copy a pack with each object once, and return the new name, path and idx path.

    A resumed transfer repeats a few objects, and git's strict checks refuse such a pack.
    """
    new_path, new_idx_path = git_dir.scratch.temporary_path(), git_dir.scratch.temporary_path()
    pack = Pack(path, idx_path, git_dir.format.size)
    with (
        closing(pack.index),
        closing(pack.open_reader(git_dir.limits)) as reader,
        open(new_path, "w+b") as file,
    ):
        writer = PackWriter(file, git_dir.format)
        writer.copy_pack(reader, pack.index)
        return writer.finish(new_idx_path), new_path, new_idx_path


def unpack(git_dir: GitDir, pack: Pack, *, skip_held: bool = False) -> None:
    """Write a pack's objects as loose objects. `skip_held` skips those already stored."""
    with closing(pack.open_reader(git_dir.limits)) as reader:
        reader.cache.capacity = 32 * MIB
        for row in pack.index.rows_by_offset():
            if skip_held and git_dir.objects.freshen(pack.index.id_at(row).hex()):
                continue
            type_number, size, content = reader.open(pack.index.offset_at(row))
            git_dir.objects.write_stream(TYPE_BY_NUMBER[type_number], size, content)
