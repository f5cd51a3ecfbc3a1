"""`gitnet unpack-objects`: store a pack as loose objects."""

import argparse
import sys

from gitnet.cli.local import current_git_dir
from gitnet.repository.plumbing.packs import store_pack


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.epilog = "It reads the pack from stdin."
    parser.add_argument("-q", "--quiet", action="store_true", help="show only errors")


def run(args: argparse.Namespace) -> None:
    store_pack(current_git_dir(args), sys.stdin.buffer, fix_thin=True, as_loose=True)
