"""Makes an empty repository."""

import os

from gitnet.config.user_setup import UserSetup
from gitnet.errors import Conflict, UsageError
from gitnet.limits import Limits
from gitnet.objects.ids import FORMATS
from gitnet.objects.refnames import branch_ref
from gitnet.store.creation import create_git_dir, default_branch, default_object_format
from gitnet.store.discovery import location_at, open_git_dir
from gitnet.store.git_dir import GitDir, Location
from gitnet.store.ref_backends import check_ref_format, default_ref_format
from gitnet.store.ref_writer import RefChange
from gitnet.store.refs import SYMBOLIC


def initialize(
    path: str,
    setup: UserSetup,
    *,
    bare: bool,
    branch: str | None,
    object_format: str | None,
    ref_format: str | None = None,
) -> tuple[GitDir, bool]:
    """Create a repository, or open the existing one unchanged. Also returns whether it is new."""
    top = os.path.realpath(path)
    check_ref_format(ref_format)
    if location_at(top):
        git_dir = open_git_dir(top, setup, Limits())
        if ref_format not in (None, git_dir.refs.storage):
            git_dir.close()
            raise Conflict(f"'{path}' has the ref format {git_dir.refs.storage} already")
        return git_dir, False
    head = branch_ref(default_branch(setup.config()) if branch is None else branch)
    if object_format is None:
        object_format = default_object_format(setup)
    if object_format not in FORMATS:
        raise UsageError(f"the object format must be sha1 or sha256, not '{object_format}'")
    git_path = top if bare else os.path.join(top, ".git")
    git_dir = create_git_dir(
        Location(git_path, git_path, None if bare else top),
        FORMATS[object_format],
        setup,
        Limits(),
        ref_format or default_ref_format(setup),
    )
    git_dir.ref_writer.apply(RefChange("HEAD", SYMBOLIC + head))
    return git_dir, True
