"""The status report of a push. See "Report Status" in gitprotocol-pack(5).

    unpack ok                       or why the pack was not stored
    ok refs/heads/main
    ng refs/heads/old <reason>
    ok refs/for/main
    option refname refs/changes/1   report-status-v2: what a hook made of the command above
    0000

With side-band, these packets are themselves the data of band 1.
"""

from dataclasses import replace

from gitnet.errors import ProtocolError
from gitnet.limits import Limits
from gitnet.objects.ids import ObjectFormat
from gitnet.objects.refnames import is_under_refs
from gitnet.progress import RemoteMessage
from gitnet.protocol.advertisement import checked_id
from gitnet.protocol.capabilities import Capabilities
from gitnet.protocol.pktline import ControlPacket, Parser, Reader, text_of, unexpected
from gitnet.protocol.sideband import Demultiplexer, OverheadCounter
from gitnet.records import field, record

_LONGEST_REASON = 1000


@record(frozen=True)
class RefStatus:
    """The server's word on one command. `error` is None for `ok`; the rest are its options."""

    error: str | None = None
    refname: str | None = None
    old: str | None = None
    new: str | None = None
    is_forced: bool = False


@record()
class ReportStatus:
    """The outcome of a push, by the name in each command. A hook may report one several times."""

    unpack_error: str | None = None
    refs: dict[str, list[RefStatus]] = field(default_factory=dict)
    # Whether the server refused the pack for its size.
    is_too_large: bool = False


def parse_report(object_format: ObjectFormat, overhead: OverheadCounter) -> Parser[ReportStatus]:
    """Parse a report, up to its flush."""
    line = text_of((yield), "the unpack status")
    if not line.startswith("unpack "):
        raise unexpected(line, "the unpack status")
    outcome = line.removeprefix("unpack ")[:_LONGEST_REASON]
    report = ReportStatus(None if outcome == "ok" else outcome or "failed")
    last_ok: list[RefStatus] | None = None
    while (packet := (yield)) is not ControlPacket.FLUSH:
        line = text_of(packet, "the status of a ref")
        overhead.count(len(line), cost=0)
        word, _, rest = line.partition(" ")
        name, _, value = rest.partition(" ")
        if word == "ok" and name:
            last_ok = report.refs.setdefault(name, [])
            last_ok.append(RefStatus())
        elif word == "ng" and name:
            last_ok = None
            report.refs.setdefault(name, []).append(RefStatus(value[:_LONGEST_REASON] or "failed"))
        elif word == "option" and last_ok:
            last_ok[-1] = _with_option(last_ok[-1], name, value, object_format)
        else:
            raise unexpected(line, "the status of a ref")
    return report


def _with_option(status: RefStatus, key: str, value: str, object_format: ObjectFormat) -> RefStatus:
    match key:
        case "refname":
            if not is_under_refs(value):
                raise unexpected(value, "a ref name")
            return replace(status, refname=value)
        case "old-oid":
            return replace(status, old=checked_id(value, object_format))
        case "new-oid":
            return replace(status, new=checked_id(value, object_format))
        case "forced-update":
            return replace(status, is_forced=True)
    return status


class PushResponse:
    """Parses the response to a push: the report, and with side-band the messages around it."""

    def __init__(self, server: Capabilities, limits: Limits) -> None:
        self._overhead = OverheadCounter(limits)
        self._has_report = server.supports("report-status") or server.supports("report-status-v2")
        self._report = Reader(parse_report(server.object_format, self._overhead))
        self._sideband = Demultiplexer(self._overhead)
        self._bands = Reader(self._parse_bands()) if server.supports("side-band-64k") else None

    @property
    def finished(self) -> bool:
        if self._bands:
            return self._bands.finished
        return self._report.finished or not self._has_report

    @property
    def report(self) -> ReportStatus | None:
        """The report, once all of it has arrived."""
        return self._report.close() if self._report.finished else None

    def feed(self, chunk: bytes) -> None:
        if self._bands is None:
            self._report.feed(chunk)
            return
        try:
            self._bands.feed(chunk)
        finally:  # A fatal error may follow a whole report.
            pieces = self._sideband.output.data
            data, pieces[:] = b"".join(pieces), []
            if data and self._report.finished:
                self._overhead.count(len(data))
            elif data:
                self._report.feed(data)

    def take_messages(self) -> list[RemoteMessage]:
        """The messages that have arrived since the last call."""
        return self._sideband.take().messages

    def close(self) -> ReportStatus:
        """The report, which is empty if the server makes none. Raises if it is incomplete."""
        if self._bands and not self._report.finished:
            self._bands.close()
            if self._has_report:
                raise ProtocolError("the server ended its answer without a whole report")
        return self._report.close() if self._has_report else ReportStatus()

    def _parse_bands(self) -> Parser[None]:
        yield from self._sideband.parse((yield))
