"""Format a status as `git status` does, in the short and the long format."""

import os
from collections.abc import Iterator, Mapping

from gitnet.cli.paths import Paths
from gitnet.formatting import counted
from gitnet.objects.refnames import HEADS, shorten
from gitnet.repository.status import Status, Tracking, detachment_of, tracking_of
from gitnet.repository.unfinished import read_state, unfinished_command
from gitnet.store.git_dir import GitDir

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


def branch_line(git_dir: GitDir, *, counts: bool) -> str:
    """The first line of `status -sb`."""
    if (branch := git_dir.branch()) is None:
        return "## HEAD (no branch)"
    line = f"## {branch}" if git_dir.refs.get("HEAD") else f"## No commits yet on {branch}"
    if (tracking := tracking_of(git_dir, branch)) is None:
        return line
    line += f"...{shorten(tracking.upstream)}"
    if tracking.ahead_behind is None:
        return f"{line} [gone]"
    sides = zip(("ahead", "behind"), tracking.ahead_behind, strict=True)
    distance = ", ".join(f"{side} {count}" for side, count in sides if count)
    return f"{line} [{distance if counts else 'different'}]" if distance else line


def short_lines(status: Status, git_dir: GitDir, *, porcelain: bool) -> Iterator[str]:
    """Yield the lines of `status --short` or `--porcelain`."""
    paths = Paths(git_dir)
    relative = not porcelain and git_dir.config.get_bool("status.relativePaths", True)

    def name(path: bytes) -> str:
        return paths.quoted(paths.relative(path) if relative else path, spaces=True)

    for letters, path, source in _short_rows(status, porcelain):
        yield f"{letters} {name(source)} -> {name(path)}" if source else f"{letters} {name(path)}"


def nul_terminated_lines(status: Status, *, porcelain: bool) -> Iterator[str]:
    """Yield the records of `status -z`."""
    for letters, path, source in _short_rows(status, porcelain):
        yield f"{letters} {os.fsdecode(path)}"
        if source:
            yield os.fsdecode(source)


def _short_rows(status: Status, porcelain: bool) -> Iterator[tuple[str, bytes, bytes | None]]:
    """The two letters, the path, and the path that it was renamed from."""
    for path in sorted({*status.staged, *status.unstaged, *status.unmerged}):
        unstaged, submodule = status.unstaged.get(path, " "), status.submodules.get(path)
        if submodule and not (porcelain or submodule.new_commits):
            unstaged = "m" if submodule.modified_content else "?"
        letters = status.unmerged.get(path) or status.staged.get(path, " ") + unstaged
        yield letters, path, status.renamed_from.get(path)
    for path in status.untracked or ():
        yield "??", path, None


def long_lines(status: Status, git_dir: GitDir, *, in_commit: bool = False) -> Iterator[str]:
    """Yield the long format, as git prints it with `advice.statusHints` off."""
    yield from _long_report(status, git_dir, in_commit)
    if git_dir.config.get_bool("status.showStash"):
        count = len(git_dir.refs.log("refs/stash"))
        if count:
            yield f"Your stash currently has {count} {'entry' if count == 1 else 'entries'}"


def _long_report(status: Status, git_dir: GitDir, in_commit: bool) -> Iterator[str]:
    paths, branch, head = Paths(git_dir), git_dir.branch(), git_dir.refs.get("HEAD")
    relative = git_dir.config.get_bool("status.relativePaths", True)
    shown = paths.shown if relative else paths.quoted

    def section(title: str, letters: Mapping[bytes, str], words: Mapping[str, str]) -> list[str]:
        width, lines = max(map(len, words.values())) + 2, []
        for path in sorted(letters):
            source = f"{shown(status.renamed_from[path])} -> " if letters[path] == "R" else ""
            lines.append(f"\t{words[letters[path]] + ':':<{width}}{source}{shown(path)}")
            if letters is status.unstaged and path in status.submodules:
                changes = status.submodules[path]._asdict().items()
                kinds = [kind.replace("_", " ") for kind, applies in changes if applies]
                lines[-1] += f" ({', '.join(kinds)})"
        return [title, *lines, ""] if lines else []

    yield (
        f"On branch {branch}"
        if branch
        else detachment_of(git_dir) or "Not currently on any branch."
    )
    if head and branch and (tracking := tracking_of(git_dir, branch)):
        yield from [
            *_tracking_lines(tracking, git_dir.config.get_bool("status.aheadBehind", True)),
            "",
        ]
    is_merging = os.path.exists(f"{git_dir.path}/MERGE_HEAD")
    if is_merging and status.unmerged:
        yield from ["You have unmerged paths.", ""]
    elif is_merging:
        yield from ["All conflicts fixed but you are still merging.", ""]
    for line in _unfinished_lines(git_dir):
        yield from [line, ""]
    if head is None:
        yield from ["", "Initial commit" if in_commit else "No commits yet", ""]
    yield from section("Changes to be committed:", status.staged, _WORDS)
    yield from section("Unmerged paths:", status.unmerged, _UNMERGED_WORDS)
    yield from section("Changes not staged for commit:", status.unstaged, _WORDS)
    if status.untracked:
        yield from [
            "Untracked files:",
            *(f"\t{shown(path)}" for path in status.untracked),
            "",
        ]
    if status.staged or (is_merging and not status.unmerged):
        if status.untracked is None:
            yield "Untracked files not listed"
        return
    if status.unstaged or status.unmerged:
        yield "no changes added to commit"
    elif status.untracked:
        yield "nothing added to commit but untracked files present"
    elif head is None or status.untracked is None:
        yield "nothing to commit"
    else:
        yield "nothing to commit, working tree clean"


def _unfinished_lines(git_dir: GitDir) -> Iterator[str]:
    command = unfinished_command(git_dir)
    if command == "am":
        yield "You are in the middle of an am session."
    elif command == "rebase":
        yield "You are currently rebasing."
    elif command in ("cherry-pick", "revert"):
        commit = read_state(git_dir, "REVERT_HEAD" if command == "revert" else "CHERRY_PICK_HEAD")
        if commit and not read_state(git_dir, "sequencer/todo"):
            yield f"You are currently {command}ing commit {git_dir.objects.abbreviate(commit)}."
        else:
            yield f"{command.capitalize()} currently in progress."
    if start := read_state(git_dir, "BISECT_START").removeprefix(HEADS):
        name = git_dir.objects.abbreviate(start) if git_dir.format.is_id(start) else start
        yield f"You are currently bisecting, started from branch '{name}'."


def _tracking_lines(tracking: Tracking, counts: bool) -> list[str]:
    name = f"'{shorten(tracking.upstream)}'"
    match tracking.ahead_behind:
        case (0, 0):
            return [f"Your branch is up to date with {name}."]
        case (_, _) if not counts:
            return [f"Your branch and {name} refer to different commits."]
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
