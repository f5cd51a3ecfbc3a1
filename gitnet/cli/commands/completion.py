"""`gitnet completion`: print a script that completes commands and flags in a shell."""

import argparse

import shtab

from gitnet.cli.catalog import SUMMARIES, load_command
from gitnet.cli.parsers import add_top_arguments

EXAMPLES = """\
examples:
  eval "$(gitnet completion bash)"
  gitnet completion zsh > ~/.zfunc/_gitnet"""

_BY_METAVAR = {"DIR": shtab.DIRECTORY} | dict.fromkeys(("FILE", "LIST", "PACK", "PATH"), shtab.FILE)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    shells = ", ".join(shtab.SUPPORTED_SHELLS)
    parser.add_argument("shell", metavar="SHELL", choices=shtab.SUPPORTED_SHELLS, help=shells)


def run(args: argparse.Namespace) -> None:
    """A normal run builds the parser of only one command. This needs them all in one."""
    top = argparse.ArgumentParser("gitnet")
    add_top_arguments(top)
    _complete_paths(top)
    commands = top.add_subparsers()
    for name, summary in SUMMARIES.items():
        load_command(name).add_arguments(parser := commands.add_parser(name, help=summary))
        _complete_paths(parser)
    print(shtab.complete(top, args.shell))


def _complete_paths(parser: argparse.ArgumentParser) -> None:
    for action in parser._actions:
        if completer := _BY_METAVAR.get(str(action.metavar)):
            action.complete = completer  # type: ignore[attr-defined]
