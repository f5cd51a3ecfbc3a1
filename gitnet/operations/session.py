"""What one call of the API carries with it."""

from dataclasses import dataclass

from gitnet.config.files import UserSetup
from gitnet.limits import Limits
from gitnet.operations.reporter import Reporter
from gitnet.operations.workers import Workers
from gitnet.transport.access import Access


@dataclass
class Tally:
    pack_bytes: int = 0
    objects: int = 0


@dataclass(frozen=True)
class Session:
    access: Access
    workers: Workers
    setup: UserSetup
    limits: Limits
    timeout: float
    retries: int
    reporter: Reporter
    received: Tally
