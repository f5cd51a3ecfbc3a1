"""`gitnet cat-file`: show an object, its type or its size."""

import argparse

from gitnet.cli.local import current_git_dir
from gitnet.cli.output import tree_line, write_bytes, write_lines
from gitnet.cli.paths import Paths, from_top
from gitnet.errors import UsageError
from gitnet.store.revisions import peel_to, resolve_revision
from gitnet.store.trees import empty_tree, read_tree


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.usage = "gitnet cat-file (-p | -t | -s | -e | TYPE) OBJECT"
    parser.add_argument(
        "operands", metavar="OBJECT", nargs="+", help="such as HEAD or main:README.md"
    )
    one_of = parser.add_mutually_exclusive_group()
    for flag, text in {
        "p": "print it",
        "t": "its type",
        "s": "its size",
        "e": "exit with 0 if it exists",
    }.items():
        one_of.add_argument(f"-{flag}", dest="mode", action="store_const", const=flag, help=text)


def run(args: argparse.Namespace) -> int:
    if len(args.operands) != (1 if args.mode else 2):
        raise UsageError("give one of -p, -t, -s, -e or a type, and then an object")
    git_dir = current_git_dir(args)
    objects = git_dir.objects
    object_id = resolve_revision(git_dir, from_top(git_dir, args.operands[-1]))
    if object_id == empty_tree(objects) and args.mode:  # git knows it without storing it.
        write_lines({"t": ["tree"], "s": ["0"]}.get(args.mode, []))
        return 0
    if args.mode == "e":
        return 0 if object_id in objects else 1
    if args.mode is None:
        object_id = peel_to(git_dir.history(), object_id, args.operands[0])
    if args.mode in ("t", "s"):
        write_lines(
            [
                objects.type_of(object_id)
                if args.mode == "t"
                else str(objects.locate(object_id).size)
            ]
        )
    elif args.mode == "p" and objects.type_of(object_id) == "tree":
        quoted = Paths(git_dir).quoted
        write_lines(tree_line(entry, quoted(entry.name)) for entry in read_tree(objects, object_id))
    else:
        write_bytes(objects.stream(object_id))
    return 0
