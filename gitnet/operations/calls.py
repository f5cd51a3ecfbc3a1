"""What surrounds each operation: a slot, a deadline, the fields of its errors, and a log record."""

import logging
import time
from collections.abc import AsyncIterator, Iterator
from contextlib import asynccontextmanager, contextmanager

import anyio

from gitnet.errors import DeadlineExceeded, GitnetError, kind_of
from gitnet.remote.session import Session, TransferStats

logger = logging.getLogger("gitnet")


@asynccontextmanager
async def call(session: Session, operation: str) -> AsyncIterator[None]:
    """Run one operation of `session`. Each has the limits, the retries and the deadline anew."""
    reporter = session.reporter
    for stats in (session.received, session.sent):
        stats.pack_bytes = stats.objects = 0
    reporter.record.retries = 0
    for remote in session.remotes.values():
        remote.retrier.reset()
    with _logged(session, operation):
        async with reporting(session):
            with anyio.move_on_after(session.deadline) as scope:
                async with session.slot.held():
                    yield
            if scope.cancelled_caught:
                raise DeadlineExceeded(f"the deadline of {session.deadline:g} s has passed")


@asynccontextmanager
async def reporting(session: Session) -> AsyncIterator[None]:
    """Deliver the last warnings, and keep secrets out of an error."""
    reporter = session.reporter
    try:
        yield
    except GitnetError as error:
        error.url = error.url or reporter.record.url
        error.redacted(reporter.secrets.hide)
        await reporter.flush()
        raise
    await reporter.flush()


@contextmanager
def _logged(session: Session, operation: str) -> Iterator[None]:
    started, failure = time.monotonic(), None
    try:
        yield
    except BaseException as error:
        failure = kind_of(error) if isinstance(error, GitnetError) else type(error).__name__
        raise
    finally:
        if logger.isEnabledFor(logging.INFO):
            both: tuple[TransferStats, ...] = (session.received, session.sent)
            fields = {
                "operation": operation,
                "url": session.reporter.record.url,
                "bytes": sum(stats.pack_bytes for stats in both),
                "objects": sum(stats.objects for stats in both),
                "retries": session.reporter.record.retries,
                "seconds": round(time.monotonic() - started, 3),
                "error": failure,
            }
            text = " ".join(
                f"{name}={value}" for name, value in fields.items() if value is not None
            )
            logger.info("%s", text, extra=fields)
