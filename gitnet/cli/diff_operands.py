"""Tells the revisions on a command line from the paths, as git does."""

import argparse
import os
import re
from collections.abc import Sequence

from gitnet.cli.paths import Paths, from_top
from gitnet.errors import NotFound, UsageError
from gitnet.repository.pathspec import Pathspec, parse_pathspecs
from gitnet.store.git_dir import GitDir
from gitnet.store.revisions import resolve_revision


def add_operands(parser: argparse.ArgumentParser, text: str) -> None:
    """Take revisions and paths, with options anywhere before `--`."""
    parser.add_argument("operands", metavar="REV|PATH", nargs="*", default=[], help=text)
    parse_args = parser.parse_args

    def parse_up_to_dashes(words: Sequence[str], into: argparse.Namespace) -> argparse.Namespace:
        if "--" in words:
            return parser.parse_intermixed_args(words[: words.index("--")], into)
        return parse_args(words, into)

    # argparse cannot take operands both before an option and after `--`.
    parser.parse_args = parse_up_to_dashes  # type: ignore[method-assign, assignment]


def split_operands(git_dir: GitDir, args: argparse.Namespace) -> tuple[list[str], list[Pathspec]]:
    """Return the revisions and the paths. Without `--`, each must be clearly one or the other."""
    revisions, paths = list(args.operands), []
    if "--" in args.words:
        paths = args.words[args.words.index("--") + 1 :]
    else:
        for position, text in enumerate(args.operands):
            if not _is_revision(git_dir, text):
                revisions, paths = revisions[:position], revisions[position:]
                break
        for text in paths:
            if not _looks_like_path(git_dir, text):
                raise NotFound(
                    f"'{text}' is neither a path in the working tree nor a revision before the "
                    "paths; put -- before a path that does not exist"
                )
    specs = parse_pathspecs(paths, git_dir.setup, Paths(git_dir).from_argument)
    return [from_top(git_dir, text) for text in revisions], specs


def split_range(text: str) -> tuple[list[str], str]:
    """Return the ends of `A..B` or `A...B` and the dots, or else the one revision and no dots."""
    if found := re.fullmatch(r"([^:]*?)(\.\.\.?)(.*)", text):
        return [found[1] or "HEAD", found[3] or "HEAD"], found[2]
    return [text], ""


def _is_revision(git_dir: GitDir, text: str) -> bool:
    if text == "..":
        return False
    try:
        for end in split_range(text)[0]:
            resolve_revision(git_dir, from_top(git_dir, end))
    except NotFound:
        if not _looks_like_path(git_dir, text) and re.search(r"[~^:]", text):
            raise
        return False
    if git_dir.work_tree and os.path.lexists(text):
        raise UsageError(f"'{text}' is both a revision and a file; put -- between the two kinds")
    return True


def _looks_like_path(git_dir: GitDir, text: str) -> bool:
    is_pattern = re.search(r"[*?\[]|\A:[(/!^]", text)
    return bool(is_pattern or (git_dir.work_tree and os.path.lexists(text)))
