"""The options of a push."""

from collections.abc import Sequence

from gitnet.errors import UsageError
from gitnet.operations.options import Options, listed
from gitnet.records import record


@record(frozen=True, kw_only=True)
class PushOptions(Options):
    """The checked options of a push. None leaves the choice to the config."""

    set_upstream: bool = False
    force: bool = False
    # True leases every ref. A string is `REF` or `REF:EXPECTED`, and an empty one is like True.
    force_with_lease: bool | str | Sequence[str] = False
    force_if_includes: bool | None = None
    delete: bool = False
    tags: bool = False
    follow_tags: bool | None = None
    all: bool = False
    mirror: bool = False
    prune: bool = False
    atomic: bool = False
    dry_run: bool = False
    push_option: str | Sequence[str] = ()
    lfs: bool | None = None
    no_verify: bool = False

    def __post_init__(self) -> None:
        self._at_most_one_of("delete", "tags", "all", "mirror")
        lease = self.force_with_lease
        if lease and not isinstance(lease, bool | str | Sequence):
            raise UsageError("force_with_lease must be True, 'REF', 'REF:EXPECTED' or a list")

    @property
    def leases(self) -> tuple[str, ...]:
        if isinstance(self.force_with_lease, bool):
            return ("",) if self.force_with_lease else ()
        return listed(self.force_with_lease)
