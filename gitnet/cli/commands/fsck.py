"""`gitnet fsck`: check all objects and their links."""

import argparse

from gitnet.cli.local import current_git_dir
from gitnet.cli.output import say, write_lines
from gitnet.repository.fsck import MISSING, Fsck


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--no-dangling", action="store_true", help="do not list the objects that nothing uses"
    )
    parser.add_argument("--full", action="store_true", help="check packs too, as it always does")


def run(args: argparse.Namespace) -> int:
    code = 0
    for finding in Fsck(current_git_dir(args)).run():
        code |= finding.code
        if finding.code not in (0, MISSING):
            say(f"error: {finding.text}")
        elif finding.code or not args.no_dangling:
            write_lines([finding.text])
    return code
