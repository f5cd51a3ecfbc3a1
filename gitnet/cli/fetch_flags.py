"""The flags that clone, fetch, pull and checkout have in common."""

import argparse


def add_download_arguments(parser: argparse.ArgumentParser, *, existing: bool) -> None:
    add = parser.add_argument
    add("--no-tags", action="store_true", help="fetch no tags")
    add("--keep-partial", action="store_true", help="after a failure, keep the data to resume from")
    add("--unpack", action="store_true", help="store loose objects instead of a pack")
    add = parser.add_argument_group("shallow history").add_argument
    add("--depth", type=int, metavar="N", help="only the last N commits")
    add("--shallow-since", metavar="DATE", help="only the commits since DATE")
    add("--shallow-exclude", action="append", metavar="REF", help="no commit that REF reaches")
    if existing:
        add("--deepen", type=int, metavar="N", help="N more commits below the boundary")
        add("--unshallow", action="store_true", help="all the rest of the history")


def add_fetch_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("remote", metavar="REMOTE|URL", nargs="?", help="default: that of the branch, or origin")
    add("refspecs", metavar="REFSPEC", nargs="*", default=[], help="[+]SOURCE[:LOCAL], or ^SOURCE")
    add("-p", "--prune", action=argparse.BooleanOptionalAction, help="drop refs that are gone")
    add("-t", "--tags", action="store_true", default=None, help="fetch all tags")
    add("--json", action="store_true", help="print the result as JSON")
    add_download_arguments(parser, existing=True)


def add_worktree_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("submodules and LFS").add_argument
    either = argparse.BooleanOptionalAction
    add("--recurse-submodules", "--recursive", action=either, help="check out submodules too")
    add("--shallow-submodules", action="store_true", help="fetch submodules with depth 1")
    add("-j", "--jobs", type=int, metavar="N", help="this many submodules at once (default: 24)")
    add("--lfs", action=either, help="download LFS content (the default), or leave pointers")
