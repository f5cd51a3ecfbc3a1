"""Borrows the objects of another repository on this machine, through git's alternates."""

import os
import shutil
from collections.abc import Iterable, Iterator

from gitnet.errors import Unsupported, UsageError
from gitnet.stopping import checkpoint
from gitnet.store.git_dir import GitDir
from gitnet.store.loose import list_loose, loose_path
from gitnet.store.packs import list_packs
from gitnet.store.refs import Refs
from gitnet.store.sharing import Sharing


def check_reference_repo(lender: GitDir, borrower: GitDir) -> None:
    """Its refs will vouch for their whole history, so it has to have that."""
    flaws = {
        "is shallow": lender.shallow(),
        "is a partial clone": any(pack.promisor for pack in lender.objects.packs),
        f"uses {lender.format.name}": lender.format != borrower.format,
    }
    for flaw, applies in flaws.items():
        if applies:
            raise Unsupported(f"'{lender.common}' {flaw}, so it cannot be a reference")
    if "\n" in lender.common:
        raise UsageError(f"'{lender.common}' cannot be a reference: its path has a line break")


def add_alternates(git_dir: GitDir, object_directories: Iterable[str]) -> None:
    if lines := "".join(f"{path}\n" for path in dict.fromkeys(object_directories)):
        git_dir.scratch.replace(_alternates_path(git_dir), os.fsencode(lines))
        git_dir.objects.refresh()


def alternate_tips(git_dir: GitDir) -> Iterator[str]:
    for directory in git_dir.objects.alternates:
        home = os.path.dirname(directory)
        is_whole = not os.path.exists(f"{home}/shallow") and not any(
            promisor for _, promisor in list_packs(directory)
        )
        if is_whole and os.path.isfile(f"{home}/HEAD") and not os.path.exists(f"{home}/reftable"):
            yield from Refs(home, home, git_dir.format, git_dir.setup.warn).all().values()


def dissociate(git_dir: GitDir) -> None:
    """Take all that was borrowed, as hard links where the disk allows."""
    alternates, own = git_dir.objects.alternates, git_dir.objects.directory
    sharing = git_dir.scratch.settings.sharing
    for directory in alternates:
        # Loose objects first: one that is being packed meanwhile is then taken at least once.
        for object_id in list_loose(directory, git_dir.format):
            sharing.make_directories(f"{own}/{object_id[:2]}")
            _take(loose_path(directory, object_id), loose_path(own, object_id), sharing)
        for stem, _ in list_packs(directory):
            for extension in (".pack", ".idx"):
                _take(stem + extension, f"{own}/pack/{os.path.basename(stem)}{extension}", sharing)
    if alternates:
        os.unlink(_alternates_path(git_dir))
        git_dir.objects.refresh()


def _take(source: str, target: str, sharing: Sharing) -> None:
    checkpoint()
    if sharing.bits:  # A hard link cannot have a mode of its own.
        if not os.path.exists(target):
            shutil.copy(source, target)
            sharing.adjust(target)
        return
    try:
        os.link(source, target)
    except FileExistsError:
        pass
    except OSError:
        shutil.copy(source, target)


def _alternates_path(git_dir: GitDir) -> str:
    return f"{git_dir.objects.directory}/info/alternates"
