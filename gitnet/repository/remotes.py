"""Adds and removes remotes, and changes their URLs. See git-remote(1)."""

import re
from collections.abc import Sequence
from typing import Literal

from gitnet.config.edit import with_setting, without_section
from gitnet.config.multivar import with_value_replaced, without_values
from gitnet.config.refspec import Refspec
from gitnet.config.remotes import RemoteConfig, fetch_refspecs, push_urls
from gitnet.config.urls import rewrite_url
from gitnet.config.values import Config
from gitnet.errors import Conflict, NotFound, UsageError
from gitnet.objects.refnames import HEADS, REMOTES, is_under_refs
from gitnet.store.git_dir import GitDir
from gitnet.store.ref_writer import RefChange
from gitnet.store.refs import SYMBOLIC


def urls_of(config: Config, name: str, *, push: bool) -> list[str]:
    """A remote's URLs, after `insteadOf`."""
    if push:
        return push_urls(config, RemoteConfig(name, ""))
    return [rewrite_url(config, url) for url in config.get_list(f"remote.{name}.url")]


def require_remote(git_dir: GitDir, name: str) -> None:
    """Raise unless the repository's own config has this remote."""
    if name not in git_dir.own_config.subsections("remote"):
        is_elsewhere = name in git_dir.config.subsections("remote")
        where = " in this repository's own config file" if is_elsewhere else ""
        raise NotFound(f"there is no remote '{name}'{where}")


def add_remote(
    git_dir: GitDir,
    name: str,
    url: str,
    *,
    branches: Sequence[str] = (),
    head: str | None = None,
    tags: bool | None = None,
    mirror: Literal["fetch", "push"] | None = None,
) -> None:
    """Add a remote that tracks `branches`, or all. `head` becomes its default branch."""
    if mirror and head:
        raise UsageError("a mirror has no default branch, so -m does not go with --mirror")
    if mirror == "push" and branches:
        raise UsageError("a push mirror tracks nothing, so -t does not go with --mirror=push")
    _check_new_name(git_dir, name)
    _check_url(url)
    tracking = f"{REMOTES}{name}/"
    if head and not is_under_refs(tracking + head):
        raise UsageError(f"'{head}' is not a valid branch name")
    settings = [("url", url)]
    if mirror == "push":
        settings.append(("mirror", "true"))
    else:
        source, destination = ("refs/", "refs/") if mirror else (HEADS, tracking)
        for branch in branches or ["*"]:
            refspec = f"+{source}{branch}:{destination}{branch}"
            Refspec.parse(refspec)  # One that is not valid would stop every later fetch.
            settings.append(("fetch", refspec))
    if tags is not None:
        settings.append(("tagOpt", "--tags" if tags else "--no-tags"))
    git_dir.set_config([(f"remote.{name}.{key}", value) for key, value in settings], add=True)
    if head:
        change = RefChange(f"{tracking}HEAD", SYMBOLIC + tracking + head, message="remote add")
        git_dir.ref_writer.apply(change, follow=False)


def remove_remote(git_dir: GitDir, name: str) -> list[str]:
    """Remove a remote, its remote-tracking refs, and the settings that name it.

    Returns the local branches that it fetched into, which stay.
    """
    require_remote(git_dir, name)
    config, path = git_dir.config, git_dir.config_path
    remotes = {
        other: RemoteConfig(other, "", fetch_refspecs(config, other))
        for other in config.subsections("remote")
    }
    remote = remotes.pop(name)
    refs = [
        ref
        for ref in sorted(git_dir.refs.raw_all())
        if remote.tracked_ref(ref) and not any(other.tracked_ref(ref) for other in remotes.values())
    ]
    # The refs go first: while the remote is in the config, a rerun can finish the job.
    deletions = [RefChange(ref, None) for ref in refs if ref.startswith(REMOTES)]
    git_dir.ref_writer.apply(*deletions, follow=False)

    keys = ["remote.pushDefault"] if config.get("remote.pushDefault") == name else []
    for branch in config.subsections("branch"):
        if config.get(f"branch.{branch}.remote") == name:
            keys += [f"branch.{branch}.remote", f"branch.{branch}.merge"]
        if config.get(f"branch.{branch}.pushRemote") == name:
            keys.append(f"branch.{branch}.pushRemote")

    def edit(text: str) -> str:
        for key in keys:
            text = without_values(text, key, lambda _: True, path)
        return without_section(text, "remote", name, path)

    git_dir.edit_config(edit)
    if git_dir.config.get("remote.pushDefault") == name:
        git_dir.setup.warn(f"remote.pushDefault, which is set elsewhere, still names '{name}'")
    return [ref.removeprefix(HEADS) for ref in refs if ref.startswith(HEADS)]


def set_url(
    git_dir: GitDir, name: str, url: str, old: str | None, *, push: bool, add: bool
) -> None:
    """Set or `add` a URL, or put it in place of the one that matches the regex `old`."""
    key, path = _url_key(git_dir, name, push), git_dir.config_path
    _check_url(url)
    if old is None:
        git_dir.edit_config(lambda text: with_setting(text, key, url, path, add=add))
    else:
        matches = _compile(old).search
        git_dir.edit_config(lambda text: with_value_replaced(text, key, matches, url, path))


def delete_urls(git_dir: GitDir, name: str, pattern: str, *, push: bool) -> None:
    """Remove the URLs that match a regex."""
    key, matches = _url_key(git_dir, name, push), _compile(pattern).search
    if not any(map(matches, git_dir.own_config.get_all(key))):
        raise NotFound(f"no value of {key} in {git_dir.config_path} matches")
    if not push and all(map(matches, git_dir.config.get_list(key))):
        raise Conflict(f"that would leave the remote '{name}' with no URL to fetch from")
    git_dir.edit_config(lambda text: without_values(text, key, matches, git_dir.config_path))


def _check_new_name(git_dir: GitDir, name: str) -> None:
    if name in git_dir.own_config.subsections("remote"):
        raise Conflict(f"the remote '{name}' exists already; `gitnet remote set-url` changes it")
    if "*" in name or not is_under_refs(f"{REMOTES}{name}/branch"):
        raise UsageError(f"'{name}' is not a valid remote name")
    for other in git_dir.config.subsections("remote"):
        if name.startswith(f"{other}/") or other.startswith(f"{name}/"):
            raise Conflict(f"the refs of '{name}' would mix with those of the remote '{other}'")


def _check_url(url: str) -> None:
    if not url.strip():
        raise UsageError("the URL is empty")


def _url_key(git_dir: GitDir, name: str, push: bool) -> str:
    require_remote(git_dir, name)
    return f"remote.{name}.{'pushurl' if push else 'url'}"


def _compile(pattern: str) -> re.Pattern[str]:
    if re.search(r"\[:\w+:\]", pattern):
        raise UsageError("classes such as [:digit:] are not supported in a pattern; write 0-9")
    try:
        return re.compile(pattern)
    except re.error as error:
        raise UsageError(f"the pattern for the URL is not valid: {error}") from None
