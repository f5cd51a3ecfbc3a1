"""`gitnet repack`: merge small packs and loose objects, and pack the refs."""

import argparse

from gitnet.cli.local import current_git_dir
from gitnet.cli.output import say
from gitnet.errors import Conflict
from gitnet.formatting import counted
from gitnet.store.repack import repack


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("-a", dest="everything", action="store_true", help="merge large packs too")
    parser.add_argument("-q", "--quiet", action="store_true", help="show only errors")


def run(args: argparse.Namespace) -> None:
    git_dir = current_git_dir(args)
    lock = git_dir.scratch.try_exclusive()
    if lock is None:
        raise Conflict(f"another gitnet is writing to '{git_dir.common}'; try again later")
    args.cleanup.callback(lock.release)
    repack(git_dir, everything=args.everything)
    if not args.quiet:
        say(f"The repository now has {counted(len(git_dir.objects.packs), 'pack')}.")
