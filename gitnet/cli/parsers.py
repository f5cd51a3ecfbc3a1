"""The argument parsers, and the help and errors that they print."""

import argparse
from functools import partial
from typing import NoReturn

from gitnet.cli.catalog import COMMANDS, SUMMARIES, load_command
from gitnet.text import printable, without_login

_EXAMPLES = """\
examples:
  gitnet clone https://example.com/team/app.git
  gitnet clone --depth 1 -b v2.0 https://example.com/team/app.git build

exit codes: 0 done, 1 failed, 2 wrong usage, 3 authentication, 4 network, 130 interrupted"""

_LEFT_TO_GIT = (
    *(
        "blame",
        "cherry-pick",
        "clean",
        "diff",
        "gc",
        "grep",
        "lfs",
        "merge",
        "mv",
        "push",
        "rebase",
    ),
    *("remote", "reset", "restore", "revert", "rm", "show", "stash", "submodule", "switch", "tag"),
)


class Parser(argparse.ArgumentParser):
    def __init__(self, prog: str, description: str, epilog: str | None) -> None:
        super().__init__(
            prog,
            description=description,
            epilog=epilog,
            formatter_class=partial(argparse.RawDescriptionHelpFormatter, max_help_position=28),
            allow_abbrev=False,
        )

    def error(self, message: str) -> NoReturn:
        if message.startswith("unrecognized arguments"):
            if self.prog == "gitnet":
                message += "; a command's options go after its name"
            elif {"-c", "-C"}.intersection(message.split()):
                message += "; -c and -C go before the command's name"
        self.exit(2, f"error: {printable(without_login(message))}\nSee '{self.prog} --help'.\n")


def top_parser() -> Parser:
    groups = (
        f"{title}:\n" + "".join(f"  {name:<16}{summary}\n" for name, summary in commands.items())
        for title, commands in COMMANDS.items()
    )
    parser = Parser("gitnet", "A git client for smart HTTP.", "\n".join([*groups, _EXAMPLES]))
    parser.usage = "gitnet [-C DIR] [-c KEY=VALUE] COMMAND ..."
    add_top_arguments(parser)
    parser.add_argument("command", nargs=argparse.REMAINDER, help=argparse.SUPPRESS)
    return parser


def add_top_arguments(parser: argparse.ArgumentParser) -> None:
    add, repeat = parser.add_argument, partial(parser.add_argument, action="append", default=[])
    add("--version", action="store_true", help="show the version and the engine")
    repeat("-C", dest="directories", metavar="DIR", help="run in DIR")
    repeat("-c", dest="overrides", metavar="KEY=VALUE", help="set a config value for this run")


def command_parser(name: str) -> Parser:
    command = load_command(name)
    description = f"{SUMMARIES[name][0].upper()}{SUMMARIES[name][1:]}."
    parser = Parser(f"gitnet {name}", description, getattr(command, "EXAMPLES", None))
    command.add_arguments(parser)
    return parser


def no_such_command(name: str) -> str:
    from difflib import get_close_matches

    if name in _LEFT_TO_GIT:
        return f"'{name}' is not a command; git can do that in the same repository"
    guesses = get_close_matches(name, SUMMARIES, 1)
    return f"'{name}' is not a command" + (f"; did you mean '{guesses[0]}'?" if guesses else "")
