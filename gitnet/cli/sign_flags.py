"""The flags that choose whether new commits are signed, and whether a tip must be."""

import argparse

from gitnet.cli.parsers import CommandParser


def add_sign_arguments(parser: argparse.ArgumentParser) -> None:
    """Add the flags for `args.sign`: a key, True, False, or None if neither flag is given."""
    parser.add_argument(
        "-S",
        "--gpg-sign",
        dest="sign",
        nargs="?",
        const=True,
        type=lambda key: key or True,
        metavar="KEY",
        help="sign with user.signingKey, or with -SKEY or --gpg-sign=KEY",
    )
    parser.add_argument(
        "--no-gpg-sign",
        dest="sign",
        action="store_const",
        const=False,
        help="do not sign, whatever commit.gpgSign says",
    )
    if isinstance(parser, CommandParser):
        parser.optional_values = (*parser.optional_values, "-S", "--gpg-sign")


def add_verify_signatures_argument(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--verify-signatures",
        action="store_true",
        help="refuse a commit unless a trusted key has signed it or its tag",
    )
