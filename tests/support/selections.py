"""Select and pack objects of a repository, and ask git what it makes of the result."""

import io
from collections.abc import Collection, Iterator, Sequence
from contextlib import closing, contextmanager
from pathlib import Path

from gitnet.config.user_setup import UserSetup
from gitnet.limits import Limits
from gitnet.store.git_dir import GitDir, Location
from gitnet.store.pack_objects import write_pack
from gitnet.store.selection import Selection, select_objects
from tests.support.git import Upstream


@contextmanager
def selected(
    repo: Upstream, tips: Sequence[str], haves: Collection[str] = (), **boundaries: Collection[str]
) -> Iterator[Selection]:
    location = Location(str(repo.path), str(repo.path), None)
    with closing(GitDir(location, UserSetup(), Limits())) as git_dir:
        yield select_objects(git_dir, tips, haves, **boundaries)


def ids_of(selection: Selection) -> set[str]:
    return {selection.raw_id(number).hex() for number in selection.numbers}


def packed(selection: Selection, *, thin: bool = True, ofs_delta: bool = True) -> bytes:
    write_pack(selection, file := io.BytesIO(), thin=thin, ofs_delta=ofs_delta)
    return file.getvalue()


def reached(repo: Upstream, tips: Collection[str], haves: Collection[str] = ()) -> set[str]:
    """What `git rev-list --objects` lists."""
    lines = "".join([*(f"{tip}\n" for tip in tips), *(f"^{have}\n" for have in haves)])
    listing = repo.git(
        "rev-list", "--objects", "--no-object-names", "--stdin", stdin=lines.encode()
    )
    return set(listing.split())


def receiver_with(repo: Upstream, haves: Collection[str]) -> Upstream:
    """A new repository that holds only what `haves` reach."""
    algorithm = repo.git("rev-parse", "--show-object-format")
    receiver = Upstream.create(Path("receiver.git").absolute(), algorithm=algorithm)
    lines = "".join(f"{have}\n" for have in haves).encode()
    repo.git("pack-objects", "--revs", receiver.path / "objects/pack/pack", stdin=lines)
    return receiver


def receive(receiver: Upstream, pack: bytes, *, thin: bool = True) -> dict[str, int]:
    """Have git check and store a pack. Return the depth of each object, added bases included."""
    flags = ["--fix-thin"] if thin else []
    name = receiver.git("index-pack", "--stdin", "--strict", *flags, stdin=pack).split()[1]
    listing = receiver.git("verify-pack", "-v", f"objects/pack/pack-{name}.idx")
    rows = (line.split() for line in listing.splitlines())
    return {row[0]: int(row[5]) if row[5:] else 0 for row in rows if len(row[0]) == len(name)}
