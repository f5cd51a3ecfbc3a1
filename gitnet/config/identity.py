"""Who is acting, and when: the line that commits, tags and reflogs carry."""

import os
import re
import time
from collections.abc import Mapping
from typing import Literal

from gitnet.config.values import Config
from gitnet.errors import ConfigError, UsageError
from gitnet.lazy_regex import lazy_regex

_RAW_DATE = lazy_regex(r"(?:@(\d+)|(\d{9,}))(?: +([+-]\d{4}))?")
_EDGE_JUNK = "".join(map(chr, range(33))) + ",:;<>\"\\'"


def identity(
    role: Literal["author", "committer"],
    config: Config,
    environ: Mapping[str, str],
    *,
    guess: bool = False,
) -> str:
    """Return `Name <email> seconds zone` for the author or committer.

    With `guess`, the user's account name stands in for what is not set.
    """

    def look_up(field: str) -> str | None:
        variable = f"GIT_{role}_{field}".upper()
        return environ.get(variable, config.get(f"{role}.{field}") or config.get(f"user.{field}"))

    name, email = look_up("name"), look_up("email")
    email = environ.get("EMAIL") if email is None else email
    if not name or email is None:
        if not guess:
            raise ConfigError(f"the {role} is unknown; set user.name and user.email in the config")
        user = environ.get("USER") or environ.get("LOGNAME") or "unknown"
        host = os.uname().nodename if hasattr(os, "uname") else "localhost"
        name, email = name or user, email or f"{user}@{host}"
    date = environ.get(f"GIT_{role.upper()}_DATE")
    seconds, zone = parse_date(date) if date else now()
    return f"{without_delimiters(name)} <{without_delimiters(email)}> {seconds} {zone}"


def without_delimiters(text: str) -> str:
    return re.sub("[<>\n\0]", "", text.strip(_EDGE_JUNK))


def now() -> tuple[int, str]:
    return int(time.time()), time.strftime("%z")


def parse_date(text: str) -> tuple[int, str]:
    """Seconds and zone, from git's raw format, ISO 8601 or RFC 2822."""
    text = text.strip()
    if raw := _RAW_DATE.fullmatch(text):
        seconds = int(raw[1] or raw[2])
        return seconds, raw[3] or time.strftime("%z", time.localtime(min(seconds, 1 << 40)))
    from datetime import datetime
    from email.utils import parsedate_to_datetime

    iso = re.sub(r" *(?:UTC|GMT)$", "Z", re.sub(r" +(?=[+-]\d|Z$)", "", text))
    iso = re.sub(r"^(\d{4})[./](\d\d)[./](\d\d)", r"\1-\2-\3", iso)
    for parse, spelling in ((datetime.fromisoformat, iso), (parsedate_to_datetime, text)):
        try:
            moment = parse(spelling)
            moment = moment if moment.tzinfo else moment.astimezone()
        except (ValueError, OverflowError):
            continue
        return int(moment.timestamp()), moment.strftime("%z")[:5]
    raise UsageError(f"'{text}' is not a date; write one like 2024-05-31T12:00:00+02:00")
