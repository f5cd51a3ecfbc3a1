"""Takes a received pack into a repository, once it has proved to hold what was asked for."""

from collections.abc import Collection, Container, Mapping
from contextlib import closing
from dataclasses import dataclass

from gitnet.errors import CorruptData
from gitnet.limits import MIB
from gitnet.objects.ids import TYPE_BY_NUMBER, ObjectType
from gitnet.pack.incoming import IncomingPack
from gitnet.pack.writer import PackWriter
from gitnet.store.connectivity import ConnectivityCheck
from gitnet.store.git_dir import GitDir
from gitnet.store.history import History
from gitnet.store.packs import Pack, install_pack, pack_stem


@dataclass(frozen=True)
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
    unpack_below: float = 0
    # The trees and blobs that such a pack leaves out are promised.
    promisor: bool = False


def check_and_install_pack(
    git_dir: GitDir, incoming: IncomingPack, expectation: PackRequirements
) -> set[str]:
    """Store the pack, then the boundary. Returns the tips and extras that are complete."""
    objects = git_dir.objects
    # The limit counts what was sent, without the bases that complete a thin pack.
    keep_packed = incoming.expected >= max(
        0 if expectation.promisor else expectation.unpack_below, 1
    )
    bases = set()

    def read_base(object_id: str) -> tuple[ObjectType, bytes] | None:
        if found := objects.read_if_present(object_id):
            bases.add(object_id)
        return found

    incoming.add_missing_bases(read_base)
    absent = incoming.absent()
    if expectation.promisor:
        absent = {one: kind for one, kind in absent.items() if kind in ("commit", "tag")}
    idx_path = git_dir.scratch.temporary_path()
    has_duplicates = len(incoming.indexer) < incoming.indexer.count
    name, path = incoming.finish(idx_path), incoming.path
    if has_duplicates and keep_packed:
        name, path, idx_path = _without_duplicates(git_dir, path, idx_path)
    stem = pack_stem(objects.directory, name)
    pack = Pack(path, idx_path, git_dir.format.size, promisor=expectation.promisor)
    objects.stage(pack)
    try:
        config = git_dir.config
        if config.get_bool("fetch.fsckObjects", config.get_bool("transfer.fsckObjects")):
            from gitnet.store.fsck_pack import check_pack

            check_pack(git_dir, pack, already_held=bases)
        complete = _prove(git_dir, pack, absent, expectation)
        if not keep_packed:
            unpack(git_dir, pack)
    finally:
        objects.unstage(pack)
    if keep_packed:
        # Until the refs are written, a repack would take these objects for garbage.
        git_dir.scratch.hold(stem + ".keep")
        install_pack(git_dir.scratch, path, idx_path, stem, promisor=expectation.promisor)
        objects.refresh()
    added = [commit for commit in expectation.shallow if commit in objects]
    if added or expectation.unshallow:
        git_dir.update_shallow(added, expectation.unshallow)
    return complete


def _prove(
    git_dir: GitDir, pack: Pack, absent: Mapping[str, ObjectType], expectation: PackRequirements
) -> set[str]:
    """The link scan has proved all of the pack but its way out, so first check only that."""

    def outside(roots: Mapping[str, ObjectType | None]) -> dict[str, ObjectType | None]:
        return {one: kind for one, kind in roots.items() if not pack.index.find(bytes.fromhex(one))}

    shallow = git_dir.shallow().union(expectation.shallow).difference(expectation.unshallow)
    prover = ConnectivityCheck(git_dir, shallow)
    uncovered = unshallowed_parents(git_dir, expectation.unshallow)
    roots: dict[str, ObjectType | None] = {**dict.fromkeys(expectation.tips), **uncovered}
    extras = {one for one in expectation.extras if one in git_dir.objects}
    if not prover.missing({**outside(roots), **absent}):
        doubtful = outside(dict.fromkeys(extras))
        return {*expectation.tips, *(extras - doubtful.keys()), *prover.complete(doubtful)}
    # What is missing may hang on an object that no ref needs.
    if missing := prover.missing(uncovered if expectation.allow_incomplete_tips else roots):
        raise CorruptData(f"the server did not send the object {missing[0]}, which its refs need")
    return prover.complete({*expectation.tips, *extras})


def unshallowed_parents(git_dir: GitDir, unshallow: Container[str]) -> dict[str, ObjectType]:
    """The parents of the commits that cease to be shallow."""
    whole = History(git_dir.objects.unreplaced)
    nodes = (whole.get(commit) for commit in git_dir.shallow() if commit in unshallow)
    return {parent: "commit" for node in nodes if node for parent in node.parents}


def _without_duplicates(git_dir: GitDir, path: str, idx_path: str) -> tuple[str, str, str]:
    """A resumed transfer repeats a few objects, and git's strict checks refuse such a pack."""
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
    with closing(pack.open_reader(git_dir.limits)) as reader:
        reader.cache.capacity = 32 * MIB
        for row in pack.index.rows_by_offset():
            if skip_held and git_dir.objects.freshen(pack.index.id_at(row).hex()):
                continue
            code, size, content = reader.open(pack.index.offset_at(row))
            git_dir.objects.write_stream(TYPE_BY_NUMBER[code], size, content)
