"""Looks at the place of a mirror, and refuses whatever else is there."""

import os
from contextlib import closing
from typing import NamedTuple

from gitnet.errors import Conflict, CorruptData
from gitnet.operations.mirror.sources import is_same_url
from gitnet.operations.mirror.state import FILE_NAME, MirrorState
from gitnet.operations.mirror.target_state import TARGETS_FILE
from gitnet.remote.session import Session
from gitnet.sanitize import without_credentials
from gitnet.store.discovery import location_at, open_git_dir
from gitnet.store.files import list_if_present
from gitnet.store.git_dir import GitDir
from gitnet.store.refs import SYMBOLIC
from gitnet.store.scratch import STATE_DIRECTORY


class Found(NamedTuple):
    """A mirror, as it stood before the server was asked. Its refs are raw."""

    git_dir: GitDir
    state: MirrorState
    head: str | None
    refs: dict[str, str]


def inspect_mirror(session: Session, url: str, into: str, path: str) -> Found | None:
    """The mirror as it stands, or None if it has to be cloned."""
    top = os.path.realpath(into)
    if not (real := os.path.realpath(path)).startswith(top.rstrip(os.sep) + os.sep):
        raise Conflict(f"'{path}' leads outside '{into}'")
    above = real
    while len(above := os.path.dirname(above)) > len(top):
        if location_at(above):
            raise Conflict(f"'{path}' would lie inside the repository '{above}'")
    own_files = list_if_present(f"{real}/{STATE_DIRECTORY}")
    if not os.path.isfile(f"{real}/HEAD") or "clone" in own_files:
        return None
    if FILE_NAME in own_files and not os.path.isdir(f"{real}/refs"):
        # A cache or an archive may have dropped it for being empty.
        os.makedirs(f"{real}/refs", exist_ok=True)
    with closing(open_git_dir(real, session.setup, session.limits)) as git_dir:
        config = git_dir.own_config
        is_mirror = git_dir.work_tree is None and config.get_bool("remote.origin.mirror")
        saved = config.get("remote.origin.url") or ""
        if not is_mirror or not is_same_url(saved, url):
            hint = "move it away"
            if is_mirror:
                hint = f"change its remote.origin.url from {without_credentials(saved)}, or {hint}"
            wanted = without_credentials(url)
            raise Conflict(f"'{path}' is not a mirror of {wanted}").with_hint(hint)
        head, refs = git_dir.refs.raw("HEAD"), git_dir.refs.raw_all()
        tip = refs.get((head or "").removeprefix(SYMBOLIC))
        if tip is None or tip.startswith(SYMBOLIC):
            tip = git_dir.refs.get("HEAD")
        if tip and tip not in git_dir.objects:
            raise CorruptData(f"'{path}' has lost its objects; remove it to mirror afresh")
    # Anything else in there is what a killed run has left, and wants clearing up.
    is_tidy = {*own_files} - {TARGETS_FILE} == {FILE_NAME}
    state = MirrorState.load(git_dir) if is_tidy else MirrorState()
    return Found(git_dir, state, head, refs)
