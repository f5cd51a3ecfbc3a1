"""The object filters of a partial clone. See `--filter` in git-rev-list(1)."""

from gitnet.config.values import parse_int
from gitnet.errors import UsageError
from gitnet.lazy_regex import lazy_regex

NO_BLOBS = "blob:none"
NO_TREES = "tree:0"

_FILTER = lazy_regex(r"blob:none|tree:[0-9]{1,9}|blob:limit=([0-9]{1,18}[kmgKMG]?)")


def normalize_filter(text: str) -> str:
    """Check a filter, and write its size in bytes, since a server need not know the units."""
    match = _FILTER.fullmatch(text)
    if match is None:
        raise UsageError(f"'{text}' is not a filter; use blob:none, blob:limit=N or tree:0")
    return f"blob:limit={parse_int(match[1])}" if match[1] else text
