"""`gitnet init`: make an empty repository."""

import argparse

from gitnet.cli.local import user_setup
from gitnet.cli.output import write_lines
from gitnet.cli.ref_format_flag import add_ref_format_argument
from gitnet.config.unsupported import check_settings
from gitnet.errors import Conflict
from gitnet.objects.ids import FORMATS
from gitnet.repository.initialize import initialize


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "directory", metavar="DIR", nargs="?", default=".", help="default: the current directory"
    )
    parser.add_argument("--bare", action="store_true", help="without working files")
    parser.add_argument(
        "-b", "--initial-branch", metavar="NAME", help="default: init.defaultBranch, or master"
    )
    parser.add_argument(
        "--object-format", choices=FORMATS, help="default: init.defaultObjectFormat, or sha1"
    )
    add_ref_format_argument(parser)
    parser.add_argument("-q", "--quiet", action="store_true", help="show only errors")


def run(args: argparse.Namespace) -> None:
    setup = user_setup(args)
    check_settings(setup.config(), setup, "init")
    git_dir, is_new = initialize(
        args.directory,
        setup,
        bare=args.bare,
        branch=args.initial_branch,
        object_format=args.object_format,
        ref_format=args.ref_format,
    )
    if args.object_format not in (None, git_dir.format.name):
        raise Conflict(f"'{args.directory}' uses {git_dir.format.name}, not {args.object_format}")
    if not args.quiet:
        deed = "Initialized empty" if is_new else "Reinitialized existing"
        write_lines([f"{deed} Git repository in {git_dir.path}/"])
