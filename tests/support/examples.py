"""How many examples a property test tries."""

from hypothesis import settings


def scaled(count: int) -> int:
    """`count` under the usual profile, and more in proportion under one with more examples."""
    return count * settings.default.max_examples // settings.get_profile("repeatable").max_examples
