"""Formats a commit for `log` and `show`."""

import time
from collections.abc import Iterator

from gitnet.objects.typed import Commit, Signature


def medium_lines(object_id: str, commit: Commit, parents: list[str]) -> Iterator[str]:
    """A commit in git's default format. `parents` are abbreviated."""
    yield f"commit {object_id}"
    if len(parents) > 1:
        yield f"Merge: {' '.join(parents)}"
    yield f"Author: {commit.author.name} <{commit.author.email}>"
    yield f"Date:   {date_of(commit.author)}"
    if text := "\n".join(line.rstrip(" \t\r") for line in commit.message.split("\n")).strip("\n"):
        yield from ["", *(f"    {line.expandtabs()}" for line in text.split("\n"))]


def date_of(signature: Signature) -> str:
    """A signature's time in git's default format, in its own zone."""
    zone = int(signature.zone)
    hours, minutes = divmod(abs(zone), 100)
    offset = (hours * 3600 + minutes * 60) * (-1 if zone < 0 else 1)
    moment = time.gmtime(min(signature.time or 0, 1 << 40) + offset)
    return f"{time.asctime(moment).replace('  ', ' ')} {zone:+05d}"
