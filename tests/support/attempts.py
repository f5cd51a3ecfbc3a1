"""Clone through the API, and require that it works or that it fails at once."""

import os

import pytest

import gitnet


async def assert_clones(url, sample, **keywords):
    with await gitnet.clone(url, "app", **keywords) as repo:
        assert repo.resolve("HEAD") == sample.resolve("main")


async def failure_of(url, kind, **keywords):
    """The message of a clone's error, which must have come without a retry."""
    events = []
    with pytest.raises(kind) as caught:
        await gitnet.clone(url, "app", progress=events.append, **keywords)
    assert not [event for event in events if "retrying" in getattr(event, "text", "")]
    assert os.listdir() == []
    return str(caught.value)
