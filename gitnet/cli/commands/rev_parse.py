"""`gitnet rev-parse`: turn revisions into ids."""

import argparse
import os

from gitnet.cli.local import current_git_dir
from gitnet.cli.output import write_lines
from gitnet.cli.paths import from_top
from gitnet.errors import NotFound
from gitnet.objects.refnames import shorten
from gitnet.store.git_dir import GitDir
from gitnet.store.revisions import full_ref_name, resolve_revision
from gitnet.worktree.files import WorkingFiles


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "revisions", metavar="REV", nargs="*", default=[], help="such as HEAD~2 or v1.0^{commit}"
    )
    parser.add_argument("--verify", action="store_true", help="require exactly one revision")
    parser.add_argument(
        "-q", "--quiet", action="store_true", help="with --verify: exit with 1, and say nothing"
    )
    parser.add_argument("--short", action="store_true", help="abbreviate the ids")
    parser.add_argument("--abbrev-ref", action="store_true", help="print the short names of refs")
    parser.add_argument(
        "--show-toplevel", action="store_true", help="print the top of the working tree"
    )


def run(args: argparse.Namespace) -> int:
    git_dir = current_git_dir(args)
    if args.show_toplevel:
        write_lines([os.fsdecode(WorkingFiles(git_dir, only_changes=True).root[:-1])])
    try:
        if args.verify and len(args.revisions) != 1:
            raise NotFound("a single revision is needed")
        for text in args.revisions:
            write_lines([_shown(git_dir, text, args)])
    except NotFound:
        if not args.verify:
            write_lines([text])  # As git does, which takes it for a path.
        elif args.quiet:
            return 1
        raise
    return 0


def _shown(git_dir: GitDir, text: str, args: argparse.Namespace) -> str:
    object_id = resolve_revision(git_dir, from_top(git_dir, text))
    if args.abbrev_ref and (name := full_ref_name(git_dir, text)):
        return shorten(git_dir.refs.follow(name)[0])
    return git_dir.objects.abbreviate(object_id) if args.short else object_id
