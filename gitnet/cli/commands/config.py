"""`gitnet config`: read or set a config value."""

import argparse
import os

from gitnet.cli.local import current_git_dir, optional_git_dir, user_setup
from gitnet.cli.output import write_lines
from gitnet.config.files import read_settings, set_in_file
from gitnet.config.values import Config
from gitnet.errors import UsageError


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.usage = "gitnet config [options] [get|set] KEY [VALUE]"
    parser.add_argument(
        "operands",
        metavar="KEY [VALUE]",
        nargs="*",
        default=[],
        help="such as user.name; with a VALUE, set it",
    )
    scope = parser.add_mutually_exclusive_group()
    scope.add_argument(
        "--global", dest="is_global", action="store_true", help="use the user's file"
    )
    scope.add_argument("--local", action="store_true", help="use the repository's file")
    parser.add_argument("--get", action="store_true", help="print the last value (the default)")
    parser.add_argument("--get-all", action="store_true", help="print all values")
    parser.add_argument("--add", action="store_true", help="add a value to those that are there")
    parser.add_argument("-l", "--list", action="store_true", help="print all settings")


def run(args: argparse.Namespace) -> int:
    verb = args.operands[0] if args.operands[:1] in (["get"], ["set"], ["list"]) else None
    operands = args.operands[1:] if verb else args.operands
    if args.list or verb == "list":
        if operands:
            raise UsageError("a listing takes no key")
        settings = _readable(args).settings
        write_lines(f"{key}" if value is None else f"{key}={value}" for key, value, _ in settings)
        return 0
    if len(operands) == 1 and not args.add and verb != "set":
        values = _readable(args).get_all(operands[0])
        write_lines(values if args.get_all else values[-1:])
        return 0 if values else 1
    if len(operands) != 2 or args.get or args.get_all or verb == "get":
        raise UsageError("give a key to read it, or a key and a value to set it")
    if args.is_global:
        set_in_file(_global_file(args), *operands, add=args.add)
    else:
        current_git_dir(args).set_config([(operands[0], operands[1])], add=args.add)
    return 0


def _readable(args: argparse.Namespace) -> Config:
    if args.is_global or args.local:
        return Config(
            read_settings(
                _global_file(args) if args.is_global else current_git_dir(args).config_path
            )
        )
    git_dir = optional_git_dir(args)
    return git_dir.config if git_dir else user_setup(args).config()


def _global_file(args: argparse.Namespace) -> str:
    paths = user_setup(args).global_files()
    return next(filter(os.path.exists, reversed(paths)), paths[-1])
