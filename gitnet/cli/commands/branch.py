"""`gitnet branch`: list, create or delete branches."""

import argparse
import os
from collections.abc import Iterator

from gitnet.cli.local import current_git_dir
from gitnet.cli.output import write_lines
from gitnet.errors import UsageError
from gitnet.objects.refnames import HEADS, REMOTES, shorten
from gitnet.repository.branches import create_branch, delete_branch
from gitnet.repository.status import detachment_of
from gitnet.store.git_dir import GitDir


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.usage = "gitnet branch [options] [NAME [START]]"
    parser.add_argument(
        "names", metavar="NAME [START]", nargs="*", default=[], help="create it; with none, list"
    )
    parser.add_argument(
        "-a", "--all", action="store_true", help="list remote-tracking branches too"
    )
    parser.add_argument("-r", "--remotes", action="store_true", help="list only those")
    parser.add_argument(
        "-d", "--delete", action="store_true", help="delete branches that are merged"
    )
    parser.add_argument(
        "-D", dest="drop", action="store_true", help="delete branches, merged or not"
    )
    parser.add_argument("-f", "--force", action="store_true", help="reset a branch that exists")
    parser.add_argument(
        "--show-current", action="store_true", help="print the name of the current branch"
    )
    parser.add_argument("-q", "--quiet", action="store_true", help="show only errors")


def run(args: argparse.Namespace) -> None:
    git_dir = current_git_dir(args)
    if args.names and (args.all or args.remotes or args.show_current):
        raise UsageError("-a, -r and --show-current take no name")
    if args.show_current:
        write_lines(filter(None, [git_dir.branch()]))
    elif args.delete or args.drop:
        if not args.names:
            raise UsageError("name the branch to delete")
        for name in args.names:
            old = delete_branch(git_dir, name, force=args.drop or args.force)
            if not args.quiet:
                write_lines([f"Deleted branch {name} (was {git_dir.objects.abbreviate(old)})."])
    elif len(args.names) > 2:
        raise UsageError("a new branch takes a name and at most one start")
    elif args.names:
        name, start = [*args.names, git_dir.branch() or "HEAD"][:2]
        create_branch(git_dir, name, start, force=args.force)
    else:
        write_lines(_listing(git_dir, args))


def _listing(git_dir: GitDir, args: argparse.Namespace) -> Iterator[str]:
    current, in_use = git_dir.refs.target("HEAD"), git_dir.checked_out_branches()
    if current is None and not args.remotes:
        yield f"* ({detachment_of(git_dir) or 'no branch'})"
    prefixes = (HEADS, REMOTES) if args.all else (REMOTES if args.remotes else HEADS)
    for name in sorted(git_dir.refs.all(), key=os.fsencode):
        if name.startswith(prefixes):
            mark = "*" if name == current else "+" if name in in_use else " "
            shown = shorten(name)
            if args.all and name.startswith(REMOTES):
                shown = f"remotes/{shown}"
            target = git_dir.refs.target(name)
            yield f"{mark} {shown}" + (f" -> {shorten(target)}" if target else "")
