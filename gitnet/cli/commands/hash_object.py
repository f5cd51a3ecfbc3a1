"""`gitnet hash-object`: compute an object's id, and perhaps store it."""

import argparse
import os
import sys
from collections.abc import Iterable
from contextlib import suppress
from functools import partial

from gitnet.cli.local import current_git_dir, optional_git_dir
from gitnet.cli.output import write_lines
from gitnet.cli.paths import Paths
from gitnet.errors import NotFound, UsageError
from gitnet.limits import MIB
from gitnet.objects.ids import NUMBER_BY_TYPE, SHA1
from gitnet.objects.links import links_of
from gitnet.store.files import read_in_pieces
from gitnet.store.git_dir import GitDir
from gitnet.worktree.conversion import UNCHANGED
from gitnet.worktree.files import WorkingFiles
from gitnet.worktree.storing import check_storable, refuse_clean_filter


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "files", metavar="FILE", nargs="*", default=[], help="its content is the object"
    )
    parser.add_argument("-w", dest="write", action="store_true", help="store the object too")
    parser.add_argument("-t", dest="type", metavar="TYPE", default="blob", help="default: blob")
    parser.add_argument("--stdin", action="store_true", help="read the object from stdin")
    parser.add_argument("--no-filters", action="store_true", help="apply no attributes")


def run(args: argparse.Namespace) -> None:
    if args.type not in NUMBER_BY_TYPE:
        raise NotFound(f"there is no object type '{args.type}'")
    git_dir = current_git_dir(args) if args.write else optional_git_dir(args)
    object_format = git_dir.format if git_dir else SHA1
    paths = [None, *args.files] if args.stdin else args.files
    for path in paths:
        size, content = _content(git_dir, path, args)
        if args.type != "blob":
            data = b"".join(content)
            links_of(args.type, data, object_format.size)  # Raises if it is malformed.
            content = [data]
        if git_dir and args.write and size <= MIB:  # This way, one that is packed is not repeated.
            write_lines([git_dir.objects.write(args.type, b"".join(content))])
        elif git_dir and args.write:
            write_lines([git_dir.objects.write_stream(args.type, size, content)])
        else:
            write_lines([object_format.id_of_stream(args.type, size, content)])


def _content(
    git_dir: GitDir | None, path: str | None, args: argparse.Namespace
) -> tuple[int, Iterable[bytes]]:
    if path is None or not os.path.isfile(path):
        data = sys.stdin.buffer.read() if path is None else b"".join(read_in_pieces(path))
        return len(data), [data]
    conversion, file = UNCHANGED, partial(read_in_pieces, path)
    if git_dir and git_dir.work_tree and args.type == "blob" and not args.no_filters:
        with suppress(UsageError):  # Outside the working tree, no attribute applies.
            conversion = WorkingFiles(git_dir).conversions.of(Paths(git_dir).from_argument(path))
        refuse_clean_filter(os.fsencode(path), conversion)
        if args.write:
            check_storable(git_dir, os.fsencode(path), conversion, file, tuple)
    return conversion.to_blob(file, os.path.getsize(path), tuple)
