"""Checks and reports signatures, for `verify-commit`, `verify-tag` and `tag -v`."""

import argparse
import os
from collections.abc import Callable, Sequence

from gitnet.cli.output import say, write_lines
from gitnet.errors import NotFound
from gitnet.objects.ids import ObjectType
from gitnet.signatures.programs import Programs
from gitnet.signatures.verdict import Status
from gitnet.signatures.verifying import describe, read_signed, verify
from gitnet.store.git_dir import GitDir
from gitnet.store.revisions import resolve_revision


def add_verify_arguments(parser: argparse.ArgumentParser, object_type: ObjectType) -> None:
    add = parser.add_argument
    add("names", metavar=object_type.upper(), nargs="+", help="a name or an id")
    add("-v", "--verbose", action="store_true", help="print what was signed")
    add("--raw", action="store_true", help="show gpg's status lines, not its messages")


def report_signatures(
    git_dir: GitDir,
    object_type: ObjectType,
    names: Sequence[str],
    *,
    verbose: bool,
    raw: bool = False,
    resolve: Callable[[GitDir, str], str] = resolve_revision,
) -> int:
    """Report on each of `names`, and return the exit code: 0 only if all signatures are good."""
    code = 0
    for name in names:
        try:
            object_id = resolve(git_dir, name)
            if (found := git_dir.objects.unreplaced.type_of(object_id)) != object_type:
                raise NotFound(f"'{name}' is a {found}, not a {object_type}")
        except NotFound as error:
            say(f"error: {error}")
            code = 1
            continue
        signed = read_signed(git_dir, object_id)
        verdict = verify(Programs.of(git_dir), signed)
        if verbose and (signed.signature or object_type == "tag"):
            write_lines(os.fsdecode(signed.payload).removesuffix("\n").split("\n"))
        for line in (verdict.raw if raw else verdict.report).splitlines():
            say(line)
        if verdict.status is not Status.GOOD:
            finding = describe(f"the {object_type} '{name}'", verdict)
            say(f"error: {finding}" + (f"; {verdict.hint}" if verdict.hint else ""))
            code = 1
    return code
