"""Finds the command, runs it, and turns its errors into exit codes."""

import argparse
import gc
import os
import sys
from collections.abc import Sequence
from contextlib import ExitStack
from importlib import import_module
from typing import NoReturn

from gitnet.cli.output import say
from gitnet.errors import (
    AuthenticationError,
    GitnetError,
    NetworkError,
    UsageError,
    translating_os_errors,
)
from gitnet.text import printable, without_login
from gitnet.version import VERSION

# Each command is a module of `cli.commands`, imported only when it is called for.
COMMANDS = {
    "over the network": {
        "clone": "copy a repository into a new directory",
        "fetch": "download new commits and update the remote-tracking refs",
        "pull": "fetch, and fast-forward the branch and its files",
        "mirror": "keep bare mirrors of many repositories in sync",
        "checkout": "move the files to a branch or commit",
        "ls-remote": "list the refs of a remote repository",
    },
    "everyday": {
        "init": "make an empty repository",
        "add": "stage files for the next commit",
        "commit": "record what is staged",
        "status": "show what has changed",
        "log": "show the history",
        "branch": "list, create or delete branches",
        "config": "read or set a config value",
        "repack": "merge small packs and loose objects, and pack the refs",
    },
    "plumbing": {
        "cat-file": "show an object, its type or its size",
        "checkout-index": "write files from the index",
        "commit-tree": "write a commit",
        "diff-tree": "compare two trees",
        "fsck": "check all objects and their links",
        "hash-object": "compute an object's id, and perhaps store it",
        "index-pack": "write the idx of a pack",
        "ls-files": "list the index",
        "ls-tree": "list a tree",
        "merge-base": "find the best common ancestors",
        "merge-index": "run a program on each conflict",
        "mktag": "check and write a tag",
        "read-tree": "fill the index from a tree, or from a merge of three",
        "rev-parse": "turn revisions into ids",
        "show-ref": "list refs",
        "unpack-objects": "store a pack as loose objects",
        "update-index": "change entries of the index",
        "update-ref": "set or delete a ref",
        "write-tree": "write the index as a tree",
    },
}

_EXAMPLES = """\
examples:
  gitnet clone https://example.com/team/app.git
  gitnet clone --depth 1 -b v2.0 https://example.com/team/app.git build

exit codes: 0 done, 1 failed, 2 wrong usage, 3 authentication, 4 network, 130 interrupted"""

_EXIT_CODES = ((UsageError, 2), (AuthenticationError, 3), (NetworkError, 4), (GitnetError, 1))


class Parser(argparse.ArgumentParser):
    def __init__(self, prog: str, description: str, epilog: str | None) -> None:
        super().__init__(
            prog,
            description=description,
            epilog=epilog,
            formatter_class=argparse.RawDescriptionHelpFormatter,
            allow_abbrev=False,
        )

    def error(self, message: str) -> NoReturn:
        self.exit(2, f"error: {printable(without_login(message))}\nSee '{self.prog} --help'.\n")


def run() -> NoReturn:
    """The entry point of a process that is ours alone."""
    # httpx and httpcore import these whenever they are installed, which doubles the start-up time.
    for unused in ("httpx._main", "trio"):
        sys.modules.setdefault(unused, None)  # type: ignore[arg-type]
    gc.set_threshold(200_000)
    code = main(sys.argv[1:])
    gc.freeze()
    sys.exit(code)


def main(argv: Sequence[str]) -> int:
    try:
        with translating_os_errors():
            return _dispatch(argv)
    except KeyboardInterrupt:
        say("interrupted")
        return 130
    except GitnetError as error:
        if isinstance(error.__cause__, BrokenPipeError):
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
            return 141
        say(f"error: {error}")
        return next(code for kind, code in _EXIT_CODES if isinstance(error, kind))


def _dispatch(argv: Sequence[str]) -> int:
    parser = _top_parser()
    top = parser.parse_args(argv)
    if top.version:
        from gitnet.pack.engine import load_engine

        print(f"gitnet {VERSION} ({load_engine().NAME} engine)")
        return 0
    if not top.command:
        parser.error("a command is needed, such as: gitnet clone URL")
    name, *rest = top.command
    summary = next((group[name] for group in COMMANDS.values() if name in group), None)
    if summary is None:
        parser.error(f"'{name}' is not a command")
    command = import_module(f"gitnet.cli.commands.{name.replace('-', '_')}")
    parser = Parser(f"gitnet {name}", summary, getattr(command, "EXAMPLES", None))
    command.add_arguments(parser)
    # Options may stand between operands, but argparse loses track of `--` in that mode.
    parse = parser.parse_args if "--" in rest else parser.parse_intermixed_args
    args = parse(rest, argparse.Namespace(overrides=top.overrides, command=name, words=rest))
    for directory in filter(None, top.directories):
        os.chdir(directory)
    try:
        with ExitStack() as args.cleanup, translating_os_errors():
            code = command.run(args)
    except GitnetError as error:
        is_usual = isinstance(error, UsageError) or isinstance(error.__cause__, BrokenPipeError)
        if is_usual or name not in COMMANDS["plumbing"]:
            raise
        # Plumbing answers with 1, so a failure has git's own code.
        say(f"error: {error}")
        return 128
    sys.stdout.flush()
    return int(code or 0)


def _top_parser() -> Parser:
    groups = (
        f"{title}:\n" + "".join(f"  {name:<16}{summary}\n" for name, summary in commands.items())
        for title, commands in COMMANDS.items()
    )
    parser = Parser("gitnet", "A git client for smart HTTP.", "\n".join([*groups, _EXAMPLES]))
    parser.usage = "gitnet [-C DIR] [-c KEY=VALUE] COMMAND ..."
    add = parser.add_argument
    add("--version", action="store_true", help="show the version and the engine")
    add("-C", dest="directories", action="append", default=[], metavar="DIR", help="run in DIR")
    add(
        "-c",
        dest="overrides",
        action="append",
        default=[],
        metavar="KEY=VALUE",
        help="set a config value for this run",
    )
    add("command", nargs=argparse.REMAINDER, help=argparse.SUPPRESS)
    return parser
