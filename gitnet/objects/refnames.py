"""Valid ref names (git-check-ref-format(1)), and what a short name means (gitrevisions(7))."""

from gitnet.errors import UsageError
from gitnet.lazy_regex import lazy_regex

HEADS = "refs/heads/"
TAGS = "refs/tags/"
REMOTES = "refs/remotes/"

_FORBIDDEN_CHARACTER = lazy_regex(r"[\x00-\x20\x7f~^:?*\[\\]")
_ROOT_REF = lazy_regex("(?:[A-Z_]+_)?HEAD|AUTO_MERGE|MERGE_AUTOSTASH")


def is_well_formed(name: str) -> bool:
    """Return whether `git check-ref-format --allow-onelevel` accepts `name`."""
    path = f"/{name}/"
    if "." in name and ("/." in path or ".." in path or ".lock/" in path or name.endswith(".")):
        return False
    return not (name == "@" or "//" in path or "@{" in path or _FORBIDDEN_CHARACTER.search(name))


def is_under_refs(name: str) -> bool:
    return name.startswith("refs/") and is_well_formed(name)


def is_storable(name: str) -> bool:
    """Whether `name` is a ref's file in a git directory, and not some other file."""
    return is_under_refs(name) or _ROOT_REF.fullmatch(name) is not None


def is_branch_name(name: str) -> bool:
    return name != "HEAD" and not name.startswith("-") and is_under_refs(HEADS + name)


def branch_ref(name: str) -> str:
    """Return the full name of a branch, or raise if `name` is not valid for one."""
    if not is_branch_name(name):
        raise UsageError(f"'{name}' is not a valid branch name")
    return HEADS + name


def expansions(short: str) -> list[str]:
    """Return the full names that `short` can mean, in git's order of precedence."""
    prefixes = ("", "refs/", TAGS, HEADS, REMOTES)
    return [*(prefix + short for prefix in prefixes), f"{REMOTES}{short}/HEAD"]


def shorten(name: str) -> str:
    for prefix in (HEADS, TAGS, REMOTES):
        if name.startswith(prefix):
            return name[len(prefix) :]
    return name
