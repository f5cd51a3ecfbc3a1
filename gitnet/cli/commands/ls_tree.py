"""`gitnet ls-tree`: list a tree."""

import argparse

from gitnet.cli.local import current_git_dir
from gitnet.cli.output import tree_line, write_lines
from gitnet.cli.paths import Paths
from gitnet.diff.trees import diff_trees
from gitnet.objects.tree import DIRECTORY, GITLINK
from gitnet.store.revisions import resolve_as


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("tree", metavar="TREE-ISH", help="a tree, or what leads to one")
    parser.add_argument(
        "paths", metavar="PATH", nargs="*", default=[], help="only these; DIR/ lists what is in DIR"
    )
    parser.add_argument("-r", dest="recursive", action="store_true", help="go into subtrees")
    parser.add_argument(
        "-t", dest="show_trees", action="store_true", help="show the subtrees that it goes into"
    )
    parser.add_argument("--name-only", action="store_true", help="only the paths")
    parser.add_argument(
        "-z", dest="raw", action="store_true", help="end each line with NUL, and quote nothing"
    )


def run(args: argparse.Namespace) -> None:
    git_dir = current_git_dir(args)
    paths, tree = Paths(git_dir), resolve_as(git_dir, args.tree, "tree")
    # One that ends in a slash stands for what is in that directory.
    wanted = [
        path + b"/"
        if (path := paths.from_argument(text)) and text.split("/")[-1] in ("", ".", "..")
        else path
        for text in args.paths or ["."]
    ]

    def is_wanted(path: bytes) -> bool:
        return any(
            prefix in (path, b"") or path.startswith(prefix.rstrip(b"/") + b"/")
            for prefix in wanted
        )

    def goes_into(path: bytes) -> bool:
        return any(prefix.startswith(path + b"/") for prefix in wanted) or (
            args.recursive and is_wanted(path)
        )

    for path, _, entry in diff_trees(git_dir.objects, None, tree, goes_into):
        if entry is None:
            continue
        if entry.mode == DIRECTORY and goes_into(path):
            is_shown = args.show_trees
        else:
            is_shown = is_wanted(path) or (entry.mode == GITLINK and path + b"/" in wanted)
        if is_shown:
            leads_here = (paths.here + b"/").startswith(path + b"/")  # Shown as ./ or ../
            name = paths.shown(path + b"/" if leads_here else path, raw=args.raw)
            write_lines([name if args.name_only else tree_line(entry, name)], raw=args.raw)
