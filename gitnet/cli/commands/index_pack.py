"""`gitnet index-pack`: write the idx of a pack."""

import argparse
import sys

from gitnet.cli.local import current_git_dir, optional_git_dir
from gitnet.cli.output import write_lines
from gitnet.errors import NotFound, UsageError
from gitnet.objects.ids import SHA1
from gitnet.repository.plumbing.packs import index_pack_file, store_pack


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("pack", metavar="PACK", nargs="?", help="a .pack file")
    parser.add_argument("-o", dest="output", metavar="IDX", help="default: beside the pack")
    parser.add_argument(
        "--stdin",
        action="store_true",
        help="read the pack from stdin, and store it in the repository",
    )
    parser.add_argument(
        "--fix-thin", action="store_true", help="with --stdin: add the bases that it lacks"
    )


def run(args: argparse.Namespace) -> None:
    if (
        args.stdin == bool(args.pack)
        or (args.fix_thin and not args.stdin)
        or (args.stdin and args.output)
    ):
        raise UsageError(
            "use either: index-pack [-o IDX] PACK, or: index-pack --stdin [--fix-thin]"
        )
    if args.stdin:
        name = store_pack(
            current_git_dir(args), sys.stdin.buffer, fix_thin=args.fix_thin, as_loose=False
        )
        write_lines([f"pack\t{name}"])
        return
    if not args.output and not args.pack.endswith(".pack"):
        raise NotFound(f"the name '{args.pack}' does not end in .pack; use -o")
    git_dir, output = optional_git_dir(args), args.output or args.pack.removesuffix("pack") + "idx"
    with open(args.pack, "rb") as source:
        write_lines([index_pack_file(source, output, git_dir.format if git_dir else SHA1)])
