"""`gitnet merge-index`: run a program on each conflict."""

import argparse
import os
import subprocess

from gitnet.cli.local import current_git_dir
from gitnet.errors import Conflict, NotFound
from gitnet.worktree.files import WorkingFiles

# These need no process of their own, nor a place on the PATH.
_BUILT_IN = ("merge-one-file", "gitnet merge-one-file", "gitnet-merge-one-file")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "program", metavar="PROGRAM", help="merge-one-file, or one that takes the same operands"
    )
    parser.add_argument("paths", metavar="PATH", nargs="*", default=[], help="a path in a conflict")
    parser.add_argument(
        "-a", dest="all", action="store_true", help="every path that is in a conflict"
    )
    parser.add_argument("-o", dest="go_on", action="store_true", help="go on after a failure")
    parser.add_argument("-q", dest="quiet", action="store_true", help="do not report a failure")


def run(args: argparse.Namespace) -> int:
    git_dir = current_git_dir(args)
    files, failures = WorkingFiles(git_dir), 0
    for path in [*map(os.fsencode, args.paths), *sorted(files.index.unmerged if args.all else ())]:
        if path in files.index.entries:
            continue
        if path not in files.index.unmerged:
            raise NotFound(f"'{os.fsdecode(path)}' is not in the index")
        ids, modes = [""] * 3, [""] * 3
        for entry in files.index.unmerged[path]:
            ids[entry.stage - 1], modes[entry.stage - 1] = entry.id, f"{entry.mode:o}"
        if args.program in _BUILT_IN:
            from gitnet.cli.commands.merge_one_file import merge_path

            failures += merge_path(git_dir, ids, path, modes)
        else:
            failures += bool(subprocess.call([args.program, *ids, path, *modes], cwd=files.root))
        if failures and not args.go_on:
            break
    if failures and not args.quiet:
        raise Conflict("the merge program failed")
    return failures
