"""Lays out a new git directory, all but its HEAD."""

import os
from collections.abc import Iterable

from gitnet.config.user_setup import UserSetup
from gitnet.config.values import Config
from gitnet.errors import ConfigError
from gitnet.limits import Limits
from gitnet.objects.ids import FORMATS, SHA1, ObjectFormat
from gitnet.objects.refnames import is_branch_name
from gitnet.store.git_dir import GitDir, Location

_NO_LOOSE_BRANCHES = b"this repository uses the reftable format\n"


def create_git_dir(
    location: Location,
    object_format: ObjectFormat,
    setup: UserSetup,
    limits: Limits,
    ref_format: str = "files",
) -> GitDir:
    """Create the directories and config of a new repository. The caller writes HEAD."""
    os.makedirs(location.git_dir, exist_ok=True)
    blank = GitDir(location, setup, limits)
    sharing = blank.scratch.settings.sharing
    sharing.adjust(location.git_dir)
    if os.path.isdir(blank.scratch.directory):  # A clone has its lock there already.
        sharing.adjust(blank.scratch.directory)
    has_tables = ref_format == "reftable"
    for_refs = ("refs", "reftable") if has_tables else ("refs/heads", "refs/tags")
    for directory in ("objects/info", "objects/pack", *for_refs, "info"):
        sharing.make_directories(os.path.join(location.git_dir, directory))
    with blank.scratch:
        disk = _probe_disk(blank.scratch.temporary_path())
        settings = [
            ("core.repositoryformatversion", "1" if has_tables or object_format != SHA1 else "0"),
            ("core.filemode", disk.pop("core.filemode", "true")),
            ("core.bare", "false" if location.work_tree else "true"),
        ]
        if location.work_tree and "core.logAllRefUpdates" not in blank.config:
            settings.append(("core.logallrefupdates", "true"))
        if has_tables:
            settings.insert(0, ("extensions.refstorage", ref_format))
            # A file in this place keeps other programs from writing loose branches.
            blank.scratch.put(f"{location.git_dir}/refs/heads", _NO_LOOSE_BRANCHES)
        if object_format != SHA1:
            settings.insert(0, ("extensions.objectformat", object_format.name))
        settings += disk.items()
        if sharing.bits:
            settings.append(("core.sharedrepository", sharing.config_value))
            settings.append(("receive.denyNonFastforwards", "true"))
        blank.set_config(settings)
    return GitDir(location, setup, limits)


def apply_initial_config(git_dir: GitDir, settings: Iterable[tuple[str, str]]) -> None:
    """Add the settings of `clone -c`. `core.sharedRepository` applies to what is there already."""
    git_dir.set_config(settings, add=True)
    sharing = git_dir.scratch.settings.sharing
    if sharing.bits:
        sharing.adjust(git_dir.config_path)
        for directory, _, _ in os.walk(git_dir.path):
            sharing.adjust(directory)


def default_branch(config: Config) -> str:
    name = config.get("init.defaultBranch") or "master"
    if not is_branch_name(name):
        raise ConfigError(f"init.defaultBranch is '{name}', which is not a valid branch name")
    return name


def default_object_format(setup: UserSetup) -> str:
    if (name := setup.environ.get("GIT_DEFAULT_HASH")) is not None:
        if name not in FORMATS:
            raise ConfigError(f"GIT_DEFAULT_HASH must be sha1 or sha256, not '{name}'")
        return name
    name = setup.config().get("init.defaultObjectFormat") or SHA1.name
    if name not in FORMATS:
        setup.warn(f"ignoring init.defaultObjectFormat: '{name}' is neither sha1 nor sha256")
        return SHA1.name
    return name


def _probe_disk(path: str) -> dict[str, str]:
    """The settings for what this file system cannot do."""
    found = {}
    os.close(os.open(path + "a", os.O_WRONLY | os.O_CREAT, 0o600))
    if os.path.exists(path + "A"):
        found["core.ignorecase"] = "true"
    before = os.stat(path + "a").st_mode
    try:
        os.chmod(path + "a", before ^ 0o100)
        if os.stat(path + "a").st_mode == before:
            found["core.filemode"] = "false"
    except OSError:
        found["core.filemode"] = "false"
    try:
        os.symlink("probe", path + "l")
    except OSError:
        found["core.symlinks"] = "false"
    return found
