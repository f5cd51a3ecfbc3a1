"""The password of a proxy or of a client certificate's key, from credential helpers."""

from gitnet.config.urls import Subject
from gitnet.config.values import Config
from gitnet.transport.context import TransportContext
from gitnet.transport.credentials.helpers import Helpers


class Password:
    """The password for `subject`. Helpers, and then a person, are asked for it once in a call."""

    def __init__(
        self, context: TransportContext, config: Config, subject: Subject, host: str
    ) -> None:
        self._context = context
        self.subject = subject
        self._helpers = Helpers(context, config, subject, host)
        # Whether this instance got the answer, and has yet to report on it.
        self.was_asked = False

    async def get(self) -> tuple[str, str] | None:
        """Return the user name and the password, or None if nobody knows them."""
        context, subject = self._context, self.subject
        async with context.cache.locks[subject]:
            if subject not in context.cache.passwords:
                with context.terminal():
                    found = await self._helpers.get() or await self._helpers.ask()
                context.cache.passwords[subject] = found if isinstance(found, tuple) else None
                self.was_asked = isinstance(found, tuple)
        if credentials := context.cache.passwords[subject]:
            context.secrets.add(credentials[1])
        return credentials

    async def report(self, action: str) -> None:
        """Have the helpers `store` or `erase` it."""
        if self.was_asked:
            self.was_asked = False
            await self._helpers.tell(action)
