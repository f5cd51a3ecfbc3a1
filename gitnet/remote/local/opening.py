"""Finds and opens the repository that a path or a `file://` URL names."""

import os
from dataclasses import replace

from gitnet.config.user_setup import UserSetup
from gitnet.errors import RepositoryNotFound, UnsafeContent, Unsupported, UsageError
from gitnet.limits import Limits
from gitnet.stopping import checkpoint
from gitnet.store.alternates import with_alternates
from gitnet.store.discovery import remote_location
from gitnet.store.git_dir import GitDir, Location
from gitnet.transport.remote_url import is_plain_path
from gitnet.transport.url import Url

_BUNDLE_SIGNATURES = (b"# v2 git bundle\n", b"# v3 git bundle\n")
# These are meant for the repository that the command runs in.
_OWN_VARIABLES = ("GIT_CONFIG_COUNT", "GIT_CONFIG_PARAMETERS")


def find_repository(url: Url, setup: UserSetup) -> Location:
    """The repository at a local URL. Raises if there is none, or `safe.directory` forbids it."""
    if location := remote_location(url.path, setup):
        return location
    if any(map(_is_bundle, (url.path, url.path + ".bundle"))):
        raise Unsupported(f"'{url}' is a bundle, and gitnet reads no bundles").with_hint(
            "git clone can make a repository of it"
        )
    if os.path.lexists(url.path):
        raise RepositoryNotFound(f"'{url}' is not a git repository")
    first = url.shown.partition("/")[0]
    if is_plain_path(url) and first not in ("", ".", "..") and not first.startswith("~"):
        raise UsageError(f"'{url}' is neither a URL nor a path that exists").with_hint(
            "a URL starts with https://"
        )
    raise RepositoryNotFound(f"the repository '{url}' does not exist")


def open_repository(url: Url, setup: UserSetup, limits: Limits) -> GitDir:
    """Open it with its own config and the user's files. As in git, `-c` does not reach it."""
    if setup.environ.get("GIT_NAMESPACE"):
        raise Unsupported(f"GIT_NAMESPACE is set, and gitnet does not apply it to '{url}'")
    environ = {name: value for name, value in setup.environ.items() if name not in _OWN_VARIABLES}
    location = find_repository(url, setup)
    return GitDir(location, replace(setup, environ=environ, overrides=()), limits)


def check_object_store(git_dir: GitDir) -> None:
    """Raise unless the object directory and its alternates hold only directories and files.

    Through a symlink, a repository could have any file of the user's taken for one of its own.
    """
    own = git_dir.objects.directory
    if os.path.islink(own):
        raise not_a_plain_file(own)
    _check_directory(own)  # Before `info/alternates` is read.
    for directory in with_alternates(own)[1:]:
        _check_directory(directory)


def not_a_plain_file(path: str) -> UnsafeContent:
    return UnsafeContent(
        f"'{path}' is a symlink or a special file, which another repository's objects must not be"
    )


def _check_directory(top: str) -> None:
    pending = [top]
    while pending:
        checkpoint()
        try:
            with os.scandir(pending.pop()) as listing:
                entries = list(listing)
        except FileNotFoundError:  # A repack removes directories.
            continue
        except PermissionError as error:
            if "/tmp_objdir-" in error.filename:  # The quarantine of another user's push.
                continue
            raise
        for entry in entries:
            if entry.is_dir(follow_symlinks=False):
                pending.append(entry.path)
            elif not entry.is_file(follow_symlinks=False):
                raise not_a_plain_file(entry.path)


def _is_bundle(path: str) -> bool:
    if not os.path.isfile(path):
        return False
    with open(path, "rb") as file:
        return file.read(len(_BUNDLE_SIGNATURES[0])) in _BUNDLE_SIGNATURES
