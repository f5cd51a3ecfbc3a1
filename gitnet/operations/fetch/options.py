"""The options of a fetch."""

from gitnet.operations.options import DownloadOptions, check_positive
from gitnet.protocol.fetch.request import INFINITE_DEPTH
from gitnet.records import record


@record(frozen=True, kw_only=True)
class FetchOptions(DownloadOptions):
    """The flags of `gitnet fetch`. None leaves the choice to the config."""

    all: bool | None = None
    prune: bool | None = None
    prune_tags: bool | None = None
    tags: bool | None = None
    force: bool = False
    atomic: bool = False
    dry_run: bool = False
    deepen: int | None = None
    unshallow: bool = False

    def __post_init__(self) -> None:
        check_positive("deepen", self.deepen)
        self._at_most_one_of("depth", "deepen", "unshallow")
        super().__post_init__()

    def _depth(self) -> tuple[int | None, bool]:
        return INFINITE_DEPTH if self.unshallow else self.deepen or self.depth, bool(self.deepen)
