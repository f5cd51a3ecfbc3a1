"""The flags that `cat` and `export` share."""

import argparse

from gitnet.cli.network import add_network_arguments
from gitnet.cli.sign_flags import add_verify_signatures_argument


def add_snapshot_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--revision", default="HEAD", metavar="REV", help="a branch, tag, ref or full commit id")
    add("--cache", metavar="DIR", help="keep what is fetched here, for later runs")
    add("--no-lfs", dest="lfs", action="store_false", help="give LFS pointers, not their content")
    add_verify_signatures_argument(parser)
    add_network_arguments(parser)
