"""The refs that a local repository shows to a fetch or to a push."""

import os
from collections.abc import Sequence
from contextlib import suppress

from gitnet.config.values import Config
from gitnet.errors import NotFound
from gitnet.objects.refnames import is_under_refs
from gitnet.protocol.advertisement import RefListing, RemoteRef
from gitnet.stopping import checkpoint
from gitnet.store.git_dir import GitDir
from gitnet.store.reference_repos import alternate_tips
from gitnet.store.refs import SYMBOLIC, Refs


class HiddenRefs:
    """The refs that `transfer.hideRefs` and `<section>.hideRefs` hide. The last match decides."""

    def __init__(self, config: Config, section: str) -> None:
        keys = ("transfer.hiderefs", f"{section}.hiderefs")
        values = [value or "" for key, value, _ in config.settings if str(key).lower() in keys]
        self._rules = [
            (value.removeprefix("!").removeprefix("^").rstrip("/") + "/", value[:1] != "!")
            for value in reversed(values)
        ]

    def __contains__(self, name: str) -> bool:
        return next((hides for start, hides in self._rules if f"{name}/".startswith(start)), False)


def refs_for_fetch(git_dir: GitDir, prefixes: Sequence[str]) -> RefListing:
    """HEAD and the refs that start with one of `prefixes`, or all, as upload-pack lists them."""
    refs, hidden = _strict_refs(git_dir), HiddenRefs(git_dir.config, "uploadpack")
    stored, starts = refs.raw_all(), tuple(prefixes) or ""
    history, recorded_peel = git_dir.stored_history(), refs.recorded_peels()
    listed, unborn = [], None
    for name in ("HEAD", *sorted(filter(is_under_refs, stored), key=os.fsencode)):
        checkpoint()
        if not name.startswith(starts) or name in hidden:
            continue
        value = stored.get(name, SYMBOLIC)
        last, object_id = refs.follow(name) if value.startswith(SYMBOLIC) else (name, value)
        target = last if last != name and is_under_refs(last) else None
        if object_id is None:
            unborn = target if name == "HEAD" else unborn
            continue
        if (peeled := recorded_peel(last, object_id)) is None:
            with suppress(NotFound):  # It is a fetch of this ref that fails.
                peeled = history.peel(object_id)[0]
        listed.append(RemoteRef(name, object_id, None if peeled == object_id else peeled, target))
    return RefListing(listed, unborn, git_dir.shallow())


def refs_for_push(git_dir: GitDir, prefixes: Sequence[str]) -> RefListing:
    """The refs as receive-pack lists them, with the tips of the alternates."""
    hidden, ids = HiddenRefs(git_dir.config, "receive"), _strict_refs(git_dir).all()
    starts = tuple(prefixes) or ""
    names = (name for name in ids if name.startswith(starts) and name not in hidden)
    refs = [RemoteRef(name, ids[name]) for name in sorted(names, key=os.fsencode)]
    return RefListing(refs, None, git_dir.shallow(), frozenset(alternate_tips(git_dir)))


def _strict_refs(git_dir: GitDir) -> Refs:
    """Refs that raise at a damaged one. If it were left out, `--prune` would delete its copy."""
    return git_dir.refs.strict()
