"""`gitnet commit-tree`: write a commit."""

import argparse
import os
import sys

from gitnet.cli.local import current_git_dir
from gitnet.cli.output import say, write_lines
from gitnet.cli.sign_flags import add_sign_arguments
from gitnet.errors import NotFound
from gitnet.repository.authoring import write_commit
from gitnet.store.revisions import resolve_as, resolve_revision
from gitnet.store.trees import empty_tree


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("tree", metavar="TREE", help="the tree that it records")
    parser.add_argument(
        "-p",
        dest="parents",
        action="append",
        default=[],
        metavar="PARENT",
        help="a parent; repeatable",
    )
    parser.add_argument(
        "-m", dest="message", action="append", help="a paragraph of the message (default: stdin)"
    )
    add_sign_arguments(parser)


def run(args: argparse.Namespace) -> int:
    git_dir = current_git_dir(args)
    tree = resolve_revision(git_dir, args.tree)
    if tree != empty_tree(git_dir.objects) and git_dir.objects.type_of(tree) != "tree":
        raise NotFound(f"'{args.tree}' is not a tree")
    parents = [resolve_as(git_dir, text, "commit") for text in args.parents]
    message = "\n".join(text.removesuffix("\n") + "\n" for text in args.message or () if text)
    message = message or os.fsdecode(sys.stdin.buffer.read())
    if "\0" in message:
        say("error: a message cannot contain a NUL")
        return 1
    # As in git, commit.gpgSign does not apply here.
    write_lines([write_commit(git_dir, tree, parents, message, sign=args.sign or False)])
    return 0
