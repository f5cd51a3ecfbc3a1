"""The argument parsers, and the help and errors that they print."""

import argparse
import os
import re
import sys
from collections.abc import Iterable, Sequence
from functools import partial
from typing import NoReturn

from gitnet.cli.catalog import COMMANDS, SUMMARIES, load_command
from gitnet.cli.output import terminal_width
from gitnet.sanitize import printable, without_credentials

_EXAMPLES = """\
examples:
  gitnet clone https://example.com/team/app.git
  gitnet clone --depth 1 -b v2.0 https://example.com/team/app.git build

exit codes: 0 done, 1 failed, 2 wrong usage, 3 authentication, 4 network, 130 interrupted"""


class Parser(argparse.ArgumentParser):
    """An argument parser whose errors are short, and are safe to print."""

    def __init__(self, prog: str, description: str, epilog: str | None) -> None:
        super().__init__(
            prog,
            description=description,
            epilog=epilog,
            formatter_class=partial(
                argparse.RawDescriptionHelpFormatter, max_help_position=28, width=_help_width()
            ),
            allow_abbrev=False,
        )

    def error(self, message: str) -> NoReturn:
        self.exit(
            2, f"error: {printable(without_credentials(message))}\nSee '{self.prog} --help'.\n"
        )


def _help_width() -> int:
    """The width that argparse would choose, for which it would import `shutil` in every command."""
    columns = os.environ.get("COLUMNS", "")
    chosen = int(columns) if columns.isdecimal() else 0
    return (chosen or terminal_width(sys.stdout) or 80) - 2


class CommandParser(Parser):
    """Parses the words after a command's name."""

    # Options that take a value only behind an equals sign. Without one, the value is empty.
    optional_values: Sequence[str] = ()
    _words: Sequence[str] = ()

    def parse_words(self, words: Sequence[str], into: argparse.Namespace) -> argparse.Namespace:
        self._words = words = [part for word in words for part in self._with_empty_value(word)]
        # Options may stand between operands, but argparse loses track of `--` in that mode.
        # That mode is also slow to set up.
        if "--" in words or not self._get_positional_actions():
            return self.parse_args(words, into)
        return self.parse_intermixed_args(words, into)

    def _with_empty_value(self, word: str) -> list[str]:
        """Keep an option of `optional_values` from taking the next word, also at the end of -qS."""
        if word in self.optional_values:
            return [f"{word}="]
        if word.startswith("-") and (last := f"-{word[-1]}") in self.optional_values:
            flags = [self._option_string_actions.get(f"-{letter}") for letter in word[1:-1]]
            if all(flag and flag.nargs == 0 for flag in flags):
                return [word[:-1], f"{last}="]
        return [word]

    def error(self, message: str) -> NoReturn:
        # argparse takes the value of an unknown option for an operand, and blames what follows.
        option = self._first_unknown_option()
        if option in ("-c", "-C"):
            message = f"unknown option {option}; -c and -C go before the command's name"
        elif option:
            long_options = [name for name in self._option_string_actions if name.startswith("--")]
            guess = _closest(option, long_options) if option.startswith("--") else None
            message = f"unknown option {option}" + (f"; did you mean {guess}?" if guess else "")
        super().error(message)

    def _first_unknown_option(self) -> str | None:
        known = self._option_string_actions
        words = iter(self._words)
        for word in words:
            if word == "--":
                break
            name = word.partition("=")[0]
            if not name.startswith("-") or " " in name or re.fullmatch(r"-[\d.]*", name):
                continue
            is_long = name.startswith("--")
            for option in [name] if is_long else [f"-{letter}" for letter in name[1:]]:
                if option not in known:
                    return option if is_long or option in ("-c", "-C") else name
                if known[option].nargs != 0:
                    is_last = word == option or (not is_long and word[-1] == option[1])
                    if known[option].nargs is None and is_last:
                        next(words, None)  # Its value.
                    break
        return None


def top_parser() -> Parser:
    """Build the parser for the options before the command's name."""
    groups = (
        f"{title}:\n" + "".join(f"  {name:<16}{summary}\n" for name, summary in commands.items())
        for title, commands in COMMANDS.items()
    )
    parser = Parser(
        "gitnet",
        "A git client for HTTP, SSH and local paths that resumes broken transfers.",
        "\n".join([*groups, _EXAMPLES]),
    )
    parser.usage = "gitnet [-C DIR] [-c KEY=VALUE] COMMAND ..."
    add_top_arguments(parser)
    parser.add_argument("command", nargs=argparse.REMAINDER, help=argparse.SUPPRESS)
    return parser


def add_top_arguments(parser: argparse.ArgumentParser) -> None:
    add, repeat = parser.add_argument, partial(parser.add_argument, action="append", default=[])
    add("--version", action="store_true", help="show the version and the engine")
    repeat("-C", dest="directories", metavar="DIR", help="run in DIR")
    repeat("-c", dest="overrides", metavar="KEY=VALUE", help="set a config value for this run")


def command_parser(name: str) -> CommandParser:
    """Build the parser of one command."""
    command = load_command(name)
    description = f"{SUMMARIES[name][0].upper()}{SUMMARIES[name][1:]}."
    parser = CommandParser(f"gitnet {name}", description, getattr(command, "EXAMPLES", None))
    parser.optional_values = getattr(command, "OPTIONAL_VALUES", ())
    command.add_arguments(parser)
    return parser


def no_such_command(name: str) -> str:
    """Return the error message for an unknown command, with a suggestion if there is one."""
    from gitnet.cli.git_commands import GIT_COMMANDS

    if name in GIT_COMMANDS:
        nearest = "; gitnet has 'pull --rebase'" if name == "rebase" else ""
        return (
            f"'{name}' is a command that only git has; "
            f"git can do that in this repository: run 'git {name}'{nearest}"
        )
    guess = _closest(name, SUMMARIES)
    return f"'{name}' is not a command" + (f"; did you mean '{guess}'?" if guess else "")


def _closest(word: str, names: Iterable[str]) -> str | None:
    """The name that `word` is the start of, if there is just one, or else the most similar."""
    from difflib import get_close_matches

    # Dashes that all options have would make any two look alike.
    by_stem = {name.lstrip("-"): name for name in names}
    stem = word.lstrip("-")
    guesses = [name for name in by_stem if name.startswith(stem)]
    if len(guesses) != 1:
        guesses = get_close_matches(stem, by_stem, 1)
    return by_stem[guesses[0]] if guesses else None
