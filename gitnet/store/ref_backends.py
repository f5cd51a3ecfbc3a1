"""Chooses between the two ways in which git stores refs. Reftable is imported only if needed."""

from collections.abc import Callable

from gitnet.config.files import read_settings
from gitnet.config.user_setup import UserSetup
from gitnet.config.values import Config
from gitnet.errors import ConfigError, UsageError
from gitnet.objects.ids import ObjectFormat
from gitnet.store.core_settings import lock_timeout
from gitnet.store.file_ref_writer import FileRefWriter, LockTimeouts
from gitnet.store.file_refs import FileRefs
from gitnet.store.ref_writer import LogSettings, RefWriter
from gitnet.store.refs import Refs
from gitnet.store.scratch import Scratch

REF_FORMATS = ("files", "reftable")


def open_refs(
    git_dir: str,
    common_dir: str,
    object_format: ObjectFormat,
    warn: Callable[[str], None] | None = None,
    own_config: Config | None = None,
) -> Refs:
    """Open a worktree's refs. The repository's config is read, unless it is given."""
    config = own_config or Config(read_settings(f"{common_dir}/config"))
    if config.get("extensions.refStorage") != "reftable":
        return FileRefs(git_dir, common_dir, object_format, warn)
    from gitnet.store.reftable.refs import ReftableRefs

    return ReftableRefs(git_dir, common_dir, object_format, warn)


def open_ref_writer(
    refs: Refs, scratch: Scratch, logging: LogSettings, config: Config, peel: Callable[[str], str]
) -> RefWriter[Refs]:
    """`peel` follows tags, whose targets both backends store beside the ref."""
    if isinstance(refs, FileRefs):
        timeouts = LockTimeouts(
            lock_timeout(config, "core.filesRefLockTimeout", 100),
            lock_timeout(config, "core.packedRefsTimeout", 1000),
        )
        return FileRefWriter(refs, scratch, logging, timeouts, peel)
    from gitnet.store.reftable.refs import ReftableRefs
    from gitnet.store.reftable.writer import ReftableWriter

    assert isinstance(refs, ReftableRefs)
    return ReftableWriter(refs, scratch, logging, config, peel)


def check_ref_format(name: str | None) -> None:
    if name not in (None, *REF_FORMATS):
        raise UsageError(f"the ref format must be files or reftable, not '{name}'")


def default_ref_format(setup: UserSetup) -> str:
    """That of a new repository."""
    if (name := setup.environ.get("GIT_DEFAULT_REF_FORMAT")) is not None:
        if name not in REF_FORMATS:
            raise ConfigError(f"GIT_DEFAULT_REF_FORMAT must be files or reftable, not '{name}'")
        return name
    config = setup.config()
    if (name := config.get("init.defaultRefFormat")) in REF_FORMATS:
        return str(name)
    if name is not None:
        setup.warn(f"ignoring init.defaultRefFormat: '{name}' is neither files nor reftable")
    return "reftable" if config.get_bool("feature.experimental") else "files"
