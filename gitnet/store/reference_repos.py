"""`clone --reference` and `--dissociate`: using the objects of another local repository."""

import os
import shutil
from collections.abc import Iterable, Iterator

from gitnet.errors import Unsupported, UsageError
from gitnet.stopping import checkpoint
from gitnet.store.git_dir import GitDir
from gitnet.store.loose import list_loose, loose_path
from gitnet.store.packs import list_packs
from gitnet.store.ref_backends import open_refs
from gitnet.store.sharing import Sharing


def check_reference_repo(reference: GitDir, git_dir: GitDir) -> None:
    """Raise unless `reference` can serve as an alternate. Its history must be complete."""
    problems = {
        "is shallow": reference.shallow(),
        "is a partial clone": any(pack.promisor for pack in reference.objects.packs),
        f"uses {reference.format.name}": reference.format != git_dir.format,
    }
    for problem, applies in problems.items():
        if applies:
            raise Unsupported(f"'{reference.common}' {problem}, so it cannot be a reference")
    if "\n" in reference.common:
        raise UsageError(f"'{reference.common}' cannot be a reference: its path has a line break")


def add_alternates(git_dir: GitDir, object_directories: Iterable[str]) -> None:
    """Write `objects/info/alternates` with these directories, if there are any."""
    if lines := "".join(f"{path}\n" for path in dict.fromkeys(object_directories)):
        git_dir.scratch.replace(_alternates_path(git_dir), os.fsencode(lines))
        git_dir.objects.refresh()


def alternate_tips(git_dir: GitDir) -> Iterator[str]:
    """Yield the ids of the refs of each alternate that is neither shallow nor partial."""
    for directory in git_dir.objects.alternates:
        repository = os.path.dirname(directory)
        is_complete = not os.path.exists(f"{repository}/shallow") and not any(
            promisor for _, promisor in list_packs(directory)
        )
        if is_complete and os.path.isfile(f"{repository}/HEAD"):
            refs = open_refs(repository, repository, git_dir.format, git_dir.setup.warn)
            yield from refs.all().values()


def dissociate(git_dir: GitDir) -> None:
    """Link or copy all objects of the alternates into the repository, and stop using them."""
    alternates, own = git_dir.objects.alternates, git_dir.objects.directory
    sharing = git_dir.scratch.settings.sharing
    for directory in alternates:
        # Loose objects first: one that is being packed meanwhile is then taken at least once.
        for object_id in list_loose(directory, git_dir.format):
            sharing.make_directories(f"{own}/{object_id[:2]}")
            _link_or_copy(loose_path(directory, object_id), loose_path(own, object_id), sharing)
        for stem, _ in list_packs(directory):
            for extension in (".pack", ".idx"):
                _link_or_copy(
                    stem + extension, f"{own}/pack/{os.path.basename(stem)}{extension}", sharing
                )
    if alternates:
        os.unlink(_alternates_path(git_dir))
        git_dir.objects.refresh()


def _link_or_copy(source: str, target: str, sharing: Sharing) -> None:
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
