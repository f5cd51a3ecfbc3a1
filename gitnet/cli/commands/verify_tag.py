"""`gitnet verify-tag`: check the signatures of tags."""

import argparse

from gitnet.cli.local import current_git_dir
from gitnet.cli.signature_report import add_verify_arguments, report_signatures


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_verify_arguments(parser, "tag")


def run(args: argparse.Namespace) -> int:
    git_dir = current_git_dir(args)
    return report_signatures(git_dir, "tag", args.names, verbose=args.verbose, raw=args.raw)
