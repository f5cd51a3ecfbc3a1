"""Finds the command, runs it, and turns its errors into exit codes."""

import argparse
import atexit
import gc
import os
import sys
from collections.abc import Sequence
from contextlib import ExitStack, suppress
from typing import NoReturn

from gitnet.cli.catalog import COMMANDS, SUMMARIES, load_command
from gitnet.cli.output import say
from gitnet.cli.parsers import command_parser, no_such_command, top_parser
from gitnet.errors import (
    AuthenticationError,
    GitnetError,
    NetworkError,
    UsageError,
    translating_os_errors,
)
from gitnet.version import VERSION

_EXIT_CODES = ((UsageError, 2), (AuthenticationError, 3), (NetworkError, 4), (GitnetError, 1))


def run() -> NoReturn:
    """Run the command line and exit. It tunes the whole process, so embedders call `main`."""
    # httpx and httpcore import these whenever they are installed, which doubles the start-up time.
    for unused in ("httpx._main", "trio"):
        sys.modules.setdefault(unused, None)  # type: ignore[arg-type]
    for name in ("stdin", "stdout", "stderr"):
        if getattr(sys, name) is None:  # A daemon may have closed it.
            setattr(sys, name, open(os.devnull, "r+"))  # noqa: SIM115 (for the life of the process)
    gc.set_threshold(200_000)
    codes: list[int] = []
    atexit.register(_skip_teardown, codes)  # The first to be registered is the last to run.
    codes.append(main(sys.argv[1:]))
    sys.exit(codes[0])


def _skip_teardown(codes: list[int]) -> None:
    """End the process if `main` returned a code, without freeing every module and object.

    By now all threads have been joined, and the exit handlers of other modules have run.
    """
    if codes:
        with suppress(OSError, ValueError):  # Python tries again, and reports the failure.
            sys.stdout.flush()
            sys.stderr.flush()
            os._exit(codes[0])


def main(argv: Sequence[str]) -> int:
    """Run one command, print any error, and return the exit code."""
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
        return next(code for error_class, code in _EXIT_CODES if isinstance(error, error_class))


def _dispatch(argv: Sequence[str]) -> int:
    parser = top_parser()
    top, unknown = parser.parse_known_args(argv)
    if unknown:
        option = unknown[0].partition("=")[0]
        parser.error(f"unknown option {option}; a command's options go after its name")
    if top.version:
        from gitnet.pack.engine import load_engine

        print(f"gitnet {VERSION} ({load_engine().NAME} engine)")
        return 0
    if not top.command:
        parser.error("a command is needed, such as: gitnet clone URL")
    name, *rest = top.command
    if name == "help":
        name = rest[0] if rest else ""
        rest = ["--help"]
        if not name:
            parser.parse_args(rest)
    if name not in SUMMARIES:
        parser.error(no_such_command(name))
    args = command_parser(name).parse_words(
        rest, argparse.Namespace(overrides=top.overrides, command=name, words=rest)
    )
    for directory in filter(None, top.directories):
        os.chdir(directory)
    try:
        with ExitStack() as args.cleanup, translating_os_errors():
            code = load_command(name).run(args)
    except GitnetError as error:
        keeps_exit_code = isinstance(error, UsageError) or isinstance(
            error.__cause__, BrokenPipeError
        )
        if keeps_exit_code or name not in COMMANDS["plumbing"]:
            raise
        # Plumbing uses exit code 1 for "no", so a failure exits with 128, as in git.
        say(f"error: {error}")
        return 128
    sys.stdout.flush()
    return int(code or 0)
