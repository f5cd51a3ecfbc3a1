"""What one call may use to reach servers, and who may get its secrets."""

from collections.abc import Awaitable, Callable
from dataclasses import dataclass, field
from typing import TypeAlias

import httpx

from gitnet.config.user_setup import UserSetup
from gitnet.limits import Limits
from gitnet.progress import Warn
from gitnet.text import Secrets
from gitnet.transport.pool import Pool
from gitnet.transport.url import Origin

FixedAuth: TypeAlias = tuple[str, str] | httpx.Auth
Auth: TypeAlias = FixedAuth | Callable[[str], Awaitable[FixedAuth | None]]
# Gets a question and whether to hide the answer. None means that nobody can be asked.
Prompt: TypeAlias = Callable[[str, bool], Awaitable[str | None]]


@dataclass(frozen=True, repr=False)
class Access:
    pool: Pool
    setup: UserSetup
    limits: Limits
    warn: Warn
    secrets: Secrets
    auth: Auth | None = None
    # Only the command has one: the library never prompts.
    prompt: Prompt | None = None
    # The origins that the caller chose. Secrets that are not tied to a host go only to these.
    named: set[Origin] = field(default_factory=set)
    # Logins that have worked, so that each submodule need not ask again.
    accepted: dict[tuple[Origin, str], FixedAuth] = field(default_factory=dict)
