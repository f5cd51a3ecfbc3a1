"""What is different in a clone of a plain path: the URL that is saved, and linked objects."""

import os
from contextlib import suppress

from gitnet.config.urls import rewrite_url
from gitnet.config.user_setup import UserSetup
from gitnet.config.values import Config
from gitnet.operations.clone.options import CloneOptions
from gitnet.progress import Warn
from gitnet.remote.base import Remote
from gitnet.remote.local.linking import link_objects
from gitnet.remote.local.opening import find_repository
from gitnet.remote.local.remote import LocalRemote
from gitnet.store.git_dir import GitDir
from gitnet.transport.remote_url import is_plain_path
from gitnet.transport.url import Url


def absolute_source(text: str, url: Url, config: Config, setup: UserSetup) -> str:
    """The source as git saves it: a relative path goes behind the current directory, as it is.

    Raises if there is no repository, before the clone's own directory could be taken for it.
    """
    find_repository(url, setup)
    if not is_plain_path(url) or rewrite_url(config, text) != text:
        return text
    current = os.getcwd()
    with suppress(OSError):  # The shell's name for it keeps the symlinks.
        if os.path.samefile(named := setup.environ.get("PWD", ""), current):
            current = named
    path = os.path.join(current, os.path.expanduser(text))
    real = os.path.realpath(url.path)
    return path if os.path.realpath(os.path.normpath(path)) == real else real


def link_if_possible(remote: Remote, git_dir: GitDir, options: CloneOptions, warn: Warn) -> bool:
    """Link or copy the source's object files. Returns False if it has to send a pack instead."""
    if not isinstance(remote, LocalRemote) or options.no_local or options.unpack:
        return False
    source, config = remote.git_dir, git_dir.config
    is_whole = not remote.shallow and not any(pack.promisor for pack in source.objects.packs)
    if not is_plain_path(remote.url) or not is_whole:
        return False
    for name in ("depth", "shallow_since", "shallow_exclude", "filter"):
        if getattr(options, name):
            warn(f"--{name.replace('_', '-')} is ignored in local clones; use file:// instead")
    link_objects(source, git_dir, hardlinks=not options.no_hardlinks)
    if config.get_bool("fetch.fsckObjects", config.get_bool("transfer.fsckObjects")):
        warn("fsckObjects is ignored in local clones; use file:// instead")
    return True
