"""The flags and the output that merge and pull have in common."""

import argparse
from collections.abc import Iterator
from contextlib import contextmanager

from gitnet.cli.output import say
from gitnet.cli.sign_flags import add_sign_arguments
from gitnet.errors import MergeConflict
from gitnet.operations.integrate import Step
from gitnet.repository.merge_policy import FAST_FORWARD_FLAGS
from gitnet.store.git_dir import GitDir

_HELP = {
    "only": "refuse anything but a fast-forward",
    "if possible": "fast-forward if possible, or else merge",
    "never": "make a merge commit even if a fast-forward is possible",
}


def add_merge_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    for flag, rule in FAST_FORWARD_FLAGS.items():
        add(flag, dest="fast_forward", action="store_const", const=rule, help=_HELP[rule])
    add("--allow-unrelated-histories", action="store_true", help="merge without a common commit")
    add("--no-edit", action="store_true", help="accepted; no editor is ever started")
    add(
        "--verify-signatures",
        action=argparse.BooleanOptionalAction,
        help="refuse a tip that no trusted key has signed",
    )
    add_sign_arguments(parser)


@contextmanager
def listing_conflicts() -> Iterator[None]:
    """Name every path of a conflict on a line of its own, before the error."""
    try:
        yield
    except MergeConflict as error:
        for path in error.paths:
            say(f"CONFLICT: {path}")
        raise error.with_hint("the branch and its files are as they were") from None


def outcome_lines(git_dir: GitDir, step: Step) -> list[str]:
    """What git prints, apart from the statistics of the changes."""
    if step.method == "fast-forward":
        span = "..".join(map(git_dir.objects.abbreviate, filter(None, (step.old, step.new))))
        return [f"Updating {span}", "Fast-forward"]
    if step.method == "rebase":
        return [f"Successfully rebased and updated {git_dir.refs.target('HEAD')}."]
    return [
        "Merge made by the 'ort' strategy." if step.method == "merge" else "Already up to date."
    ]
