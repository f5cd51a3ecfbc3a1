"""The password of a proxy or of a client certificate's key, from credential helpers."""

from contextlib import nullcontext

from gitnet.config.urls import Subject
from gitnet.config.values import Config
from gitnet.transport.context import TransportContext
from gitnet.transport.credentials.helpers import Helpers


class Password:
    """Asks helpers, and then a person, once in a call; and tells the helpers how it went."""

    def __init__(
        self, access: TransportContext, config: Config, subject: Subject, host: str
    ) -> None:
        self._access = access
        self.subject = subject
        self._helpers = Helpers(access, config, subject, host)
        # Whether this one got the answer, and has yet to report on it.
        self.was_asked = False

    async def get(self) -> tuple[str, str] | None:
        access, subject = self._access, self.subject
        async with access.asking[subject]:
            if subject not in access.passwords:
                with access.prompt.terminal() if access.prompt else nullcontext():
                    found = await self._helpers.get() or await self._helpers.ask()
                access.passwords[subject] = found if isinstance(found, tuple) else None
                self.was_asked = isinstance(found, tuple)
        if login := access.passwords[subject]:
            access.secrets.add(login[1])
        return login

    async def report(self, action: str) -> None:
        """Have the helpers `store` or `erase` it."""
        if self.was_asked:
            self.was_asked = False
            await self._helpers.tell(action)
