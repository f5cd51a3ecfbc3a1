"""`gitnet update-ref`: set or delete a ref."""

import argparse

from gitnet.cli.local import current_git_dir
from gitnet.cli.output import say
from gitnet.errors import Conflict, UsageError
from gitnet.objects.refnames import is_storable
from gitnet.repository.authoring import update_ref
from gitnet.store.ref_writer import RefChange, Unchecked
from gitnet.store.revisions import resolve_revision


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.usage = "gitnet update-ref [options] (REF NEW | -d REF) [OLD]"
    parser.add_argument(
        "operands",
        metavar="REF",
        nargs="+",
        help="then its NEW value, and the OLD one that it must have",
    )
    parser.add_argument("-d", dest="delete", action="store_true", help="delete it")
    parser.add_argument("-m", dest="message", default="", help="for the reflog")
    parser.add_argument("--no-deref", action="store_true", help="change a symbolic ref itself")


def run(args: argparse.Namespace) -> int:
    git_dir = current_git_dir(args)
    name, *values = args.operands
    ids = [
        None if text in ("", git_dir.format.zero) else resolve_revision(git_dir, text)
        for text in (["", *values] if args.delete else values)
    ]
    if len(ids) not in (1, 2):
        raise UsageError("give a ref, its new value unless it is deleted, and at most its old one")
    if args.delete and ids == [None, None]:
        ids.pop()  # To git, a deletion that expects nothing expects anything.
    change = RefChange(name, ids[0], ids[1] if len(ids) == 2 else Unchecked.ANY, args.message)
    try:
        if not is_storable(name):
            raise Conflict(f"'{name}' is not a valid ref name")
        update_ref(git_dir, change, follow=not args.no_deref)
    except Conflict as error:
        if not args.delete:
            raise
        say(f"error: {error}")
        return 1
    return 0
