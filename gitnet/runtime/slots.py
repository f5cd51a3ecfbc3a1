"""Bounds the operations that run at once, and lets one that only waits stand aside."""

from collections.abc import AsyncIterator
from contextlib import asynccontextmanager

import anyio


class Slot:
    """One operation's claim on `slots`."""

    def __init__(self, slots: anyio.Semaphore) -> None:
        self._slots = slots
        self._is_held = False

    @asynccontextmanager
    async def held(self) -> AsyncIterator[None]:
        await self._acquire()
        try:
            yield
        finally:
            self._release()

    @asynccontextmanager
    async def released(self) -> AsyncIterator[None]:
        """Give the slot to another operation during the block. After an error it stays given."""
        was_held = self._is_held
        self._release()
        yield
        if was_held:
            await self._acquire()

    async def _acquire(self) -> None:
        await self._slots.acquire()
        self._is_held = True

    def _release(self) -> None:
        if self._is_held:
            self._is_held = False
            self._slots.release()
