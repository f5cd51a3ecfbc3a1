"""The options of a clone, and the config that they amount to."""

from collections.abc import Mapping, Sequence

from gitnet.config.includes import Scope
from gitnet.config.refspec import Refspec
from gitnet.config.syntax import Key, parse_key
from gitnet.config.user_setup import UserSetup
from gitnet.config.values import Config, Setting
from gitnet.errors import UsageError
from gitnet.objects.refnames import REMOTES, is_under_refs, is_well_formed
from gitnet.operations.options import DownloadOptions, Paths, Settings, WorktreeOptions, listed
from gitnet.protocol.fetch.filters import normalize_filter
from gitnet.records import record
from gitnet.sanitize import without_secrets
from gitnet.store.ref_backends import check_ref_format
from gitnet.worktree.sparse import cone_directory


@record(frozen=True, kw_only=True)
class CloneOptions(DownloadOptions, WorktreeOptions):
    """The flags of `gitnet clone`."""

    branch: str | None = None
    origin: str | None = None
    single_branch: bool | None = None
    bare: bool = False
    mirror: bool = False
    no_checkout: bool = False
    persist_credentials: bool = False
    revision: str | None = None
    filter: str | None = None
    sparse: bool = False
    sparse_path: str | Sequence[str] = ()
    reference: Paths = ()
    reference_if_able: Paths = ()
    dissociate: bool = False
    no_local: bool = False
    no_hardlinks: bool = False
    repository_config: Settings = ()
    ref_format: str | None = None
    verify_signatures: bool = False
    # Only `gitnet mirror` sets these two. Its list brings the credentials along for each run.
    excluded: Sequence[Refspec] = ()
    warn_of_unsaved_credentials: bool = True

    def __post_init__(self) -> None:
        super().__post_init__()
        self._at_most_one_of("revision", "branch")
        self._at_most_one_of("revision", "mirror")
        check_ref_format(self.ref_format)
        self._at_most_one_of("filter", "unpack")
        if self.is_sparse and self.is_bare:
            raise UsageError("a bare repository has no files, so it cannot be sparse")
        if self.revision is not None and not is_well_formed(self.revision):
            raise UsageError(f"'{self.revision}' is neither a ref nor a full commit id")
        if self.filter is not None:
            normalize_filter(self.filter)
        for directory in self.cone:
            cone_directory(directory)
        if self.origin is not None and not is_under_refs(f"{REMOTES}{self.origin}/HEAD"):
            raise UsageError(f"'{self.origin}' is not a valid name for a remote")

    @property
    def is_bare(self) -> bool:
        return self.bare or self.mirror

    @property
    def checks_out(self) -> bool:
        return not (self.is_bare or self.no_checkout)

    @property
    def filter_spec(self) -> str | None:
        return self.filter and normalize_filter(self.filter)

    @property
    def cone(self) -> tuple[str, ...]:
        return listed(self.sparse_path)

    @property
    def is_sparse(self) -> bool:
        return self.sparse or bool(self.cone)

    @property
    def references(self) -> list[tuple[str, bool]]:
        """The path of each reference repository, and whether it is required."""
        given = ((self.reference, True), (self.reference_if_able, False))
        return [(path, required) for paths, required in given for path in listed(paths)]

    @property
    def settings(self) -> list[tuple[str, str]]:
        """The keys and values that `-c` puts in the new repository's config."""
        given = self.repository_config
        pairs = given.items() if isinstance(given, Mapping) else given
        return [(key, str(value)) for key, value in pairs]

    @property
    def is_single_branch(self) -> bool:
        return bool(self.deepen_args) if self.single_branch is None else self.single_branch

    @property
    def single_branch_submodules(self) -> bool:
        return self.is_single_branch

    @property
    def submodule_ref_format(self) -> str | None:
        return self.ref_format

    def remote_name(self, config: Config) -> str:
        return self.origin or config.get("clone.defaultRemoteName") or "origin"


def config_before_clone(
    setup: UserSetup, url: str, git_dir: str | None, options: CloneOptions
) -> Config:
    """The config that a clone will have, as far as it is known before the server is asked.

    It holds the remote's URL, which `includeIf "hasconfig:remote.*.url:..."` asks about.
    """
    settings = [Setting(parse_key(key), value, "clone -c") for key, value in options.settings]
    name = options.remote_name(setup.config(Scope(git_dir, None, settings)))
    settings.append(Setting(Key("remote", name, "url"), without_secrets(str(url)), "the clone"))
    return setup.config(Scope(git_dir, None, settings))


def resume_key(options: CloneOptions, config: Config, ref_format: str) -> str:
    """All that must be the same for the objects of a killed clone to be of use, as text."""
    shape = (options.is_single_branch, options.mirror, options.no_tags)
    history = (options.deepen_args.lines(), options.filter_spec, options.references, options.unpack)
    # Objects that came without these checks must not pass for checked ones.
    checks = [f"{key}={value}" for key, value, _ in config.settings if "fsck" in str(key)]
    checks += ["no-local"] if options.no_local or options.verify_signatures else []
    checks += [ref_format] if ref_format != "files" else []
    terms = repr((*history, (*shape, options.branch, options.revision)))
    return " ".join([terms, *checks, config.get("clone.rejectShallow") or ""])
