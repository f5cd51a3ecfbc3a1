"""What a check of one signature has found."""

from enum import Enum, IntEnum
from typing import NamedTuple


class Trust(IntEnum):
    """How far a key is trusted, in the order that `gpg.minTrustLevel` uses."""

    UNDEFINED = 0
    NEVER = 1
    MARGINAL = 2
    FULLY = 3
    ULTIMATE = 4


class Status(Enum):
    """The state of a signature. Each value completes a sentence that starts with the object."""

    GOOD = "has a good signature"
    MISSING = "has no signature"
    BAD = "has a bad signature"
    UNTRUSTED = "has a signature by a key that is not trusted"
    UNCHECKED = "has a signature that cannot be checked"
    EXPIRED = "has a signature that has expired"
    EXPIRED_KEY = "has a signature by a key that has expired"
    REVOKED_KEY = "has a signature by a key that is revoked"


class Verdict(NamedTuple):
    """A signature's status. `report` is the program's text for people, and `raw` for scripts."""

    status: Status
    trust: Trust = Trust.UNDEFINED
    key: str | None = None
    report: str = ""
    raw: str = ""
    hint: str | None = None
