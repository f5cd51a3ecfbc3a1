"""Sets up a negotiation from a repository's refs."""

import re
from collections.abc import Collection, Iterable, Iterator, Sequence

from gitnet.objects.refnames import TAGS
from gitnet.protocol.fetch.negotiation import Negotiator
from gitnet.store.git_dir import GitDir
from gitnet.store.reference_repos import alternate_tips

# Reading a thousand old tags would cost more than a small fetch itself.
_TAGS_AT_FIRST = 64


def start_negotiation(
    git_dir: GitDir, connected: Collection[str], advertised: Collection[str]
) -> Negotiator:
    """Negotiate from the refs and from `connected`. The server is known to have `advertised`."""
    history, refs = git_dir.stored_history(), git_dir.refs.all()
    tags = sorted((name for name in refs if name.startswith(TAGS)), key=_as_version)
    later = [refs.pop(name) for name in tags[:-_TAGS_AT_FIRST]]
    first = {*connected, *refs.values(), *filter(None, [git_dir.refs.get("HEAD")])}
    first.update(alternate_tips(git_dir))

    def commits(ids: Iterable[str]) -> Iterator[str]:
        return filter(None, map(history.commit_of, ids))

    def look_up(commit: str) -> tuple[int, Sequence[str]] | None:
        return node[:2] if (node := history.get(commit)) else None

    return Negotiator(
        look_up, commits(sorted(first)), set(advertised), commits(later) if later else None
    )


def _as_version(name: str) -> list[str]:
    return [part.zfill(20) for part in re.split(r"([0-9]+)", name)]
