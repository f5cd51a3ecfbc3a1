"""The flags that `diff` and `show` share, and the settings that they override."""

import argparse
import os
import re
import sys
from functools import partial

from gitnet.cli.output import terminal_width
from gitnet.config.values import Config
from gitnet.diff.lines import ALGORITHMS
from gitnet.diff.renames import DEFAULT_LEAST_SCORE, DEFAULT_LIMIT
from gitnet.diff.similarity import FULL_SCORE
from gitnet.diff.stat import StatLimits
from gitnet.diff.unified import Layout
from gitnet.errors import ConfigError
from gitnet.repository.diff_drivers import algorithm_setting
from gitnet.repository.patches import PatchOptions
from gitnet.store.git_dir import GitDir

OPTIONAL_VALUES = ("--stat", "-M", "--find-renames")

_RENAMES_OFF = -1


class _Silence(argparse.Action):
    """`-s`, which cancels the formats before it, but not those after it."""

    def __call__(
        self, parser: object, args: argparse.Namespace, values: object, option: object = None
    ) -> None:
        args.no_patch, args.stat = True, None
        args.patch = args.numstat = args.shortstat = args.summary = False
        args.name_only = args.name_status = False


def add_diff_flags(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("what to print")
    add, flag = group.add_argument, partial(group.add_argument, action="store_true")
    flag("-p", "-u", "--patch", help="the patch (default)")
    add("-s", "--no-patch", action=_Silence, nargs=0, help="cancel the formats before it")
    add("--stat", type=_stat_sizes, metavar="[=WIDTH]", help="a graph of the changed lines")
    flag("--numstat", help="the numbers of added and removed lines")
    flag("--shortstat", help="only the totals")
    flag("--summary", help="the files that were created, deleted or renamed, or changed mode")
    names = group.add_mutually_exclusive_group()
    names.add_argument("--name-only", action="store_true", help="only the paths")
    names.add_argument("--name-status", action="store_true", help="the paths, each with a letter")
    add(
        "--diff-filter",
        type=_letters,
        metavar="ADMRTU",
        help="only these kinds of change; lower case excludes",
    )
    flag("-z", dest="raw", help="end each path with NUL, and do not quote it")

    group = parser.add_argument_group("the patch")
    add, flag = group.add_argument, partial(group.add_argument, action="store_true")
    add("-U", "--unified", type=_count, metavar="N", help="N lines of context (default: 3)")
    add("--inter-hunk-context", type=_count, metavar="N", help="join hunks up to N lines apart")
    flag("--binary", help="include binary files, for git apply")
    flag("-a", "--text", help="take all files for text")
    flag("--full-index", help="do not abbreviate ids")
    flag("-R", dest="reverse", help="swap the two sides")
    add("--src-prefix", metavar="TEXT", help="in place of a/")
    add("--dst-prefix", metavar="TEXT", help="in place of b/")
    flag("--no-prefix", help="neither a/ nor b/")
    flag("--default-prefix", help="a/ and b/, whatever the config says")
    flag("--no-ext-diff", help="do not warn of an external diff; none is ever run")
    flag("--no-textconv", help="do not warn of a textconv program; none is ever run")
    flag("--no-color", help="accepted: there is never any colour")

    group = parser.add_argument_group("comparing")
    add, constant = group.add_argument, partial(group.add_argument, action="store_const")
    add("-M", "--find-renames", type=_score, metavar="[N%]", help="renames from N%% (default: 50)")
    constant("--no-renames", dest="find_renames", const=_RENAMES_OFF, help="find no renames")
    add("-l", dest="rename_limit", type=_count, metavar="N", help="as diff.renameLimit")
    add("--diff-algorithm", choices=ALGORITHMS, metavar="NAME", help=", ".join(ALGORITHMS))
    for name in ("minimal", "patience", "histogram"):
        constant(f"--{name}", dest="diff_algorithm", const=name, help=f"the {name} algorithm")
    add("--indent-heuristic", action=argparse.BooleanOptionalAction, help="place hunks by indent")


def patch_options(git_dir: GitDir, args: argparse.Namespace, sides: str = "ab") -> PatchOptions:
    """Combine the flags and the config. `sides` are the letters of `diff.mnemonicPrefix`."""
    config = git_dir.config
    layout = Layout(
        _number(args.unified, config, "diff.context", 3),
        _number(args.inter_hunk_context, config, "diff.interHunkContext", 0),
        config.get_bool("diff.suppressBlankEmpty"),
    )
    indents = args.indent_heuristic
    if indents is None:
        indents = config.get_bool("diff.indentHeuristic", True)
    programs = {"command": args.no_ext_diff, "textconv": args.no_textconv}
    return PatchOptions(
        layout=layout,
        forced_algorithm=args.diff_algorithm,
        algorithm=algorithm_setting(git_dir, "diff.algorithm") or "myers",
        indent_heuristic=indents,
        least_rename_score=_least_rename_score(args, config),
        rename_limit=_number(args.rename_limit, config, "diff.renameLimit", DEFAULT_LIMIT),
        prefixes=_prefixes(args, config, sides),
        binary_patches=args.binary,
        all_text=args.text,
        full_ids=args.full_index,
        programs=[setting for setting, is_off in programs.items() if not is_off],
    )


def stat_limits(git_dir: GitDir, args: argparse.Namespace) -> StatLimits:
    width, name, files = args.stat
    columns = git_dir.setup.environ.get("COLUMNS", "")
    width = width or (int(columns) if columns.isdecimal() else 0) or terminal_width(sys.stdout)
    name = name or _number(None, git_dir.config, "diff.statNameWidth", 0)
    graph = _number(None, git_dir.config, "diff.statGraphWidth", 0)
    return StatLimits(width or 80, name, graph, files)


def _least_rename_score(args: argparse.Namespace, config: Config) -> int | None:
    if args.find_renames is not None:
        return None if args.find_renames == _RENAMES_OFF else int(args.find_renames)
    finds_copies = (config.get("diff.renames") or "").lower() in ("copy", "copies")
    return DEFAULT_LEAST_SCORE if finds_copies or config.get_bool("diff.renames", True) else None


def _prefixes(args: argparse.Namespace, config: Config, sides: str) -> tuple[bytes, bytes]:
    defaults = ["a/", "b/"]
    if args.no_prefix or (config.get_bool("diff.noPrefix") and not args.default_prefix):
        defaults = ["", ""]
    elif not args.default_prefix and config.get_bool("diff.mnemonicPrefix"):
        defaults = [f"{letter}/" for letter in sides]
    elif not args.default_prefix:
        keys = zip(("diff.srcPrefix", "diff.dstPrefix"), defaults, strict=True)
        defaults = [config.get_all(key)[-1] if key in config else usual for key, usual in keys]
    old, new = (
        os.fsencode(default if given is None else given)
        for given, default in zip((args.src_prefix, args.dst_prefix), defaults, strict=True)
    )
    return (new, old) if args.reverse else (old, new)


def _number(given: int | None, config: Config, key: str, default: int) -> int:
    number = config.get_int(key, default) if given is None else given
    if number < 0:
        raise ConfigError(f"{key} must not be negative")
    return number


def _count(text: str) -> int:
    if not re.fullmatch("[0-9]{1,18}", text):
        raise argparse.ArgumentTypeError(f"'{text}' is not a number from 0 up")
    return int(text)


def _stat_sizes(text: str) -> list[int]:
    """Parse WIDTH,NAME-WIDTH,FILES, of which any may be left out."""
    return [_count(part or "0") for part in [*text.split(",", 2), "", ""][:3]]


def _letters(text: str) -> str:
    if not re.fullmatch("[ABCDMRTUX]*", text.upper()):
        raise argparse.ArgumentTypeError(f"'{text}' is not made of the letters A, D, M, R, T and U")
    return text


def _score(text: str) -> int:
    """Parse a similarity. As in git, 90%, 0.9 and 9 are the same."""
    found = re.fullmatch(r"([0-9]{0,9})(?:\.([0-9]{0,9}))?(%?)", text)
    if found is None:
        raise argparse.ArgumentTypeError(f"'{text}' is not a similarity, such as 90%")
    whole, decimals, percent = found.groups()
    if decimals is None and not percent:
        whole, decimals = "", whole
    decimals = decimals or ""
    scale: int = 10 ** len(decimals) * (100 if percent else 1)
    return min(int(whole + decimals or 0) * FULL_SCORE // scale, FULL_SCORE) or DEFAULT_LEAST_SCORE
