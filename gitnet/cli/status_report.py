"""A status in git's words."""

import os
from collections.abc import Iterator, Mapping

from gitnet.cli.paths import Paths
from gitnet.objects.refnames import shorten
from gitnet.repository.status import Status, Tracking, detachment_of, tracking_of
from gitnet.store.git_dir import GitDir
from gitnet.text import counted

_WORDS = {"A": "new file", "M": "modified", "D": "deleted", "R": "renamed", "T": "typechange"}
_UNMERGED_WORDS = {
    "DD": "both deleted",
    "AA": "both added",
    "UU": "both modified",
    "AU": "added by us",
    "UA": "added by them",
    "DU": "deleted by us",
    "UD": "deleted by them",
}


def short_lines(status: Status, paths: Paths, *, relative: bool) -> Iterator[str]:
    def name(path: bytes) -> str:
        return paths.quoted(paths.relative(path) if relative else path, spaces=True)

    for path in sorted({*status.staged, *status.unstaged, *status.unmerged}):
        letters = status.staged.get(path, " ") + status.unstaged.get(path, " ")
        source = f"{name(status.renamed_from[path])} -> " if path in status.renamed_from else ""
        yield f"{status.unmerged.get(path, letters)} {source}{name(path)}"
    yield from (f"?? {name(path)}" for path in status.untracked or ())


def long_lines(status: Status, git_dir: GitDir, *, in_commit: bool = False) -> Iterator[str]:
    """As git prints it with `advice.statusHints` off."""
    paths, branch, head = Paths(git_dir), git_dir.branch(), git_dir.refs.get("HEAD")

    def section(title: str, letters: Mapping[bytes, str], words: Mapping[str, str]) -> list[str]:
        width, lines = max(map(len, words.values())) + 2, []
        for path in sorted(letters):
            source = f"{paths.shown(status.renamed_from[path])} -> " if letters[path] == "R" else ""
            lines.append(f"\t{words[letters[path]] + ':':<{width}}{source}{paths.shown(path)}")
        return [title, *lines, ""] if lines else []

    yield (
        f"On branch {branch}"
        if branch
        else detachment_of(git_dir) or "Not currently on any branch."
    )
    if head and branch and (tracking := tracking_of(git_dir, branch)):
        yield from [*_tracking_lines(tracking), ""]
    is_merging = os.path.exists(f"{git_dir.path}/MERGE_HEAD")
    if is_merging and status.unmerged:
        yield from ["You have unmerged paths.", ""]
    elif is_merging:
        yield from ["All conflicts fixed but you are still merging.", ""]
    if head is None:
        yield from ["", "Initial commit" if in_commit else "No commits yet", ""]
    yield from section("Changes to be committed:", status.staged, _WORDS)
    yield from section("Unmerged paths:", status.unmerged, _UNMERGED_WORDS)
    yield from section("Changes not staged for commit:", status.unstaged, _WORDS)
    if status.untracked:
        yield from [
            "Untracked files:",
            *(f"\t{paths.shown(path)}" for path in status.untracked),
            "",
        ]
    if status.staged or (is_merging and not status.unmerged):
        yield from ["Untracked files not listed"] * (status.untracked is None)
        return
    if status.unstaged or status.unmerged:
        yield "no changes added to commit"
    elif status.untracked:
        yield "nothing added to commit but untracked files present"
    elif head is None or status.untracked is None:
        yield "nothing to commit"
    else:
        yield "nothing to commit, working tree clean"


def _tracking_lines(tracking: Tracking) -> list[str]:
    name = f"'{shorten(tracking.upstream)}'"
    match tracking.ahead_behind:
        case (0, 0):
            return [f"Your branch is up to date with {name}."]
        case (ahead, 0):
            return [f"Your branch is ahead of {name} by {counted(ahead, 'commit')}."]
        case (0, behind):
            return [
                f"Your branch is behind {name} by {counted(behind, 'commit')}, "
                "and can be fast-forwarded."
            ]
        case (ahead, behind):
            return [
                f"Your branch and {name} have diverged,",
                f"and have {ahead} and {behind} different commits each, respectively.",
            ]
    return [f"Your branch is based on {name}, but the upstream is gone."]
