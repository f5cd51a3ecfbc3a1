"""What is worth another try, and how long to wait for it."""

import random
import time
from email.utils import mktime_tz, parsedate_tz

from gitnet.errors import NetworkError

LONGEST_RETRY_AFTER = 60
_FIRST_DELAY = 0.5
_LONGEST_DELAY = 30


class Unavailable(NetworkError):
    """An HTTP status that asks for another try later, such as 429 or 503."""


class TlsFailure(NetworkError):
    """A certificate was refused, on either side."""


def delay_before_retry(error: Exception, failures: int) -> float | None:
    """Return the seconds to wait, or None if another try would end the same way."""
    asked = (error.retry_after or 0) if isinstance(error, Unavailable) else 0
    if not isinstance(error, NetworkError) or isinstance(error, TlsFailure):
        return None
    if asked > LONGEST_RETRY_AFTER:
        return None
    backoff = min(_FIRST_DELAY * 2.0 ** min(failures, 16), _LONGEST_DELAY)
    if asked:
        return asked + backoff * random.uniform(0, 0.5)
    return backoff * random.uniform(0.5, 1)


def parse_retry_after(value: str) -> float:
    """Return the seconds that a `Retry-After` header asks for, or 0 if it cannot be read."""
    try:
        if value.strip().isdecimal():
            return float(value)
        return max(0, mktime_tz(date) - time.time()) if (date := parsedate_tz(value)) else 0
    except (ValueError, OverflowError):
        return 0
