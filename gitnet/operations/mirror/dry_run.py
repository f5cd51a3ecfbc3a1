"""A stand-in for a mirror, in which a dry run does what it must not do in the mirror itself."""

import os
import shutil
from contextlib import closing, suppress

from gitnet.operations.mirror.target_state import TARGETS_FILE
from gitnet.store.discovery import open_git_dir
from gitnet.store.git_dir import GitDir
from gitnet.store.ref_writer import RefChange
from gitnet.store.scratch import STATE_DIRECTORY


def make_stand_in(mirror: GitDir, path: str) -> None:
    """Make a repository at `path` with the mirror's config and refs, that borrows its objects."""
    for directory in ("objects/info", "objects/pack", "refs", "reftable", STATE_DIRECTORY):
        os.makedirs(f"{path}/{directory}")
    for name in ("HEAD", "config", "shallow", f"{STATE_DIRECTORY}/{TARGETS_FILE}"):
        with suppress(FileNotFoundError):
            shutil.copyfile(f"{mirror.path}/{name}", f"{path}/{name}")
    with open(f"{path}/objects/info/alternates", "wb") as alternates:
        alternates.write(os.fsencode(mirror.objects.directory) + b"\n")
    with closing(open_git_dir(path, mirror.setup, mirror.limits)) as stand_in:
        stand_in.ref_writer.write_initial(mirror.refs.all(), {})
        head = RefChange("HEAD", mirror.refs.raw("HEAD"), message=None)
        stand_in.ref_writer.apply(head, follow=False)
