"""`gitnet write-tree`: write the index as a tree."""

import argparse

from gitnet.cli.local import current_git_dir
from gitnet.cli.output import write_lines
from gitnet.repository.staging import editing_index, write_index_tree


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """It has none."""


def run(args: argparse.Namespace) -> None:
    git_dir = current_git_dir(args)
    with editing_index(git_dir) as files:
        write_lines([write_index_tree(git_dir, files.index)])
