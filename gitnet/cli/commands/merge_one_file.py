"""`gitnet merge-one-file`: merge one unmerged path, for merge-index."""

import argparse
import os
import sys
from collections.abc import Sequence
from typing import NoReturn

from gitnet.cli.local import current_git_dir
from gitnet.cli.output import say, write_lines
from gitnet.errors import Conflict, UsageError
from gitnet.merge.changes import Version
from gitnet.objects.tree import EXECUTABLE, FILE, GITLINK, SYMLINK
from gitnet.repository.plumbing.merge_one_file import merge_one_file
from gitnet.repository.staging import editing_index
from gitnet.store.git_dir import GitDir

EXAMPLES = """\
examples:
  gitnet read-tree -m -u BASE HEAD topic
  gitnet merge-index -o gitnet-merge-one-file -a"""

_MODES = {f"{mode:o}": mode for mode in (FILE, EXECUTABLE, SYMLINK, GITLINK)}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("ids", metavar="ID", nargs=3, help="the base's, our and their blob; empty if there is none")
    add("path", metavar="PATH", help="from the top of the working tree")
    add("modes", metavar="MODE", nargs=3, help="the modes of the three")


def run(args: argparse.Namespace) -> int:
    return merge_path(current_git_dir(args), args.ids, os.fsencode(args.path), args.modes)


def merge_path(git_dir: GitDir, ids: Sequence[str], path: bytes, modes: Sequence[str]) -> int:
    """Merge one path, and return the exit code."""
    versions: list[Version | None] = []
    for object_id, mode in zip(ids, modes, strict=True):
        if object_id and not (git_dir.format.is_id(object_id) and mode in _MODES):
            raise UsageError(f"'{object_id}' and '{mode}' are not a full id and the mode of a file")
        versions.append(Version(_MODES[mode], object_id) if object_id else None)
    try:
        with editing_index(git_dir) as files:
            merge_one_file(files, path, versions, lambda line: write_lines([line]))
    except Conflict as error:
        say(f"error: {error}")
        return 1
    return 0


def run_as_program() -> NoReturn:
    """The program `gitnet-merge-one-file`, which git's `merge-index` can run too."""
    from gitnet.cli.main import main

    sys.exit(main(["merge-one-file", *(["--"] if sys.argv[2:] else []), *sys.argv[1:]]))
