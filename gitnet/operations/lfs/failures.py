"""One message for the failures of many LFS objects."""

from collections.abc import Mapping

from gitnet.errors import GitnetError

_MOST_NAMES = 50
_MOST_CAUSES = 5


def describe(failures: Mapping[str, GitnetError], verb: str = "downloaded") -> str:
    """One message for the errors of several files or objects, grouped by cause."""
    by_cause: dict[str, list[str]] = {}
    for name, error in failures.items():
        by_cause.setdefault(str(error), []).append(name)
    parts, unnamed = [], len(failures)
    for cause, names in list(by_cause.items())[:_MOST_CAUSES]:
        listed = names[:_MOST_NAMES]
        unnamed -= len(listed)
        parts.append(f"the LFS content of {', '.join(listed)} cannot be {verb}: {cause}")
    if unnamed:
        parts.append(f"{unnamed:,} more failed too")
    return "; ".join(parts)


def combined(failures: Mapping[str, GitnetError], verb: str = "downloaded") -> GitnetError:
    """The first of the errors, with a message that names them all."""
    error, message = next(iter(failures.values())), describe(failures, verb)
    error.context = error.hint = None  # The message has them already.
    return error.with_cause(message)
