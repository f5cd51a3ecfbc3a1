"""What a fetch tells its caller."""

from dataclasses import dataclass, field
from typing import Literal, NamedTuple, TypeAlias

Status: TypeAlias = Literal["new", "fast-forward", "forced", "deleted", "rejected"]


@dataclass(frozen=True)
class RefUpdate:
    """A local ref that changed, or was refused. `source` is its name on the server."""

    name: str
    old: str | None
    new: str | None
    status: Status
    source: str | None = None
    reason: str | None = None


class Report(NamedTuple):
    """The rows of git's table for one remote. A plain name went only to FETCH_HEAD."""

    url: str
    rows: list[RefUpdate | str]


@dataclass(frozen=True)
class FetchResult:
    """`bytes` and `objects` count the pack data that was received."""

    updates: tuple[RefUpdate, ...]
    bytes: int
    objects: int
    _reports: tuple[Report, ...] = field(default=(), repr=False, compare=False)

    @property
    def rejected(self) -> tuple[RefUpdate, ...]:
        return tuple(update for update in self.updates if update.status == "rejected")


def updates_in(*reports: Report) -> tuple[RefUpdate, ...]:
    return tuple(row for report in reports for row in report.rows if isinstance(row, RefUpdate))
