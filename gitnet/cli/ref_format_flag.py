"""The flag that chooses how a new repository stores its refs."""

import argparse

from gitnet.store.ref_backends import REF_FORMATS


def add_ref_format_argument(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--ref-format",
        choices=REF_FORMATS,
        help="for a new repository (default: init.defaultRefFormat, or files)",
    )
