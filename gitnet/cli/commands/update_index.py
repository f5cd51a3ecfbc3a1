"""`gitnet update-index`: change entries of the index."""

import argparse
import os
import re

from gitnet.cli.local import current_git_dir
from gitnet.cli.output import write_lines
from gitnet.cli.paths import Paths
from gitnet.errors import UsageError
from gitnet.objects.tree import canonical_mode
from gitnet.repository.plumbing.index import put_entry, refresh, update_path
from gitnet.repository.staging import editing_index
from gitnet.store.git_dir import GitDir
from gitnet.worktree.index import IndexEntry


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "paths", metavar="PATH", nargs="*", default=[], help="a file to stage as it is now"
    )
    parser.add_argument("--add", action="store_true", help="allow paths that are not in the index")
    parser.add_argument("--remove", action="store_true", help="drop paths whose files are gone")
    parser.add_argument(
        "--refresh", action="store_true", help="renew stat data, and name the files that differ"
    )
    parser.add_argument(
        "--cacheinfo",
        action="append",
        nargs="+",
        default=[],
        metavar="MODE,ID,PATH",
        help="put in this entry",
    )
    parser.add_argument(
        "-q",
        dest="quiet",
        action="store_true",
        help="with --refresh: do not mind files that differ",
    )


def run(args: argparse.Namespace) -> int:
    git_dir = current_git_dir(args)
    names, stale = list(args.paths), []
    with editing_index(git_dir) as files:
        for words in args.cacheinfo:
            fields = [*words[0].split(",", 2), *words[1:]]
            put_entry(files, _entry(git_dir, fields[:3]), may_add=args.add)
            names += fields[3:]
        for path in map(Paths(git_dir).from_argument, names):
            update_path(files, path, may_add=args.add, may_remove=args.remove)
        if args.refresh:
            changed = refresh(files)
            stale = [(path, "update") for path in changed if not args.quiet]
            stale += [(path, "merge") for path in files.index.unmerged]
    write_lines(f"{os.fsdecode(path)}: needs {what}" for path, what in sorted(stale))
    return 1 if stale else 0


def _entry(git_dir: GitDir, fields: list[str]) -> IndexEntry:
    if (
        len(fields) < 3
        or not re.fullmatch("[0-7]{1,7}", fields[0])
        or not git_dir.format.is_id(fields[1])
    ):
        raise UsageError("--cacheinfo takes an octal mode, a full object id and a path")
    return IndexEntry(os.fsencode(fields[2]), canonical_mode(int(fields[0], 8)), fields[1])
