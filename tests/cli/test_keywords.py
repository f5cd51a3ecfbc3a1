"""The command line offers all that the library does."""

import pytest

from gitnet.api import keywords
from gitnet.cli.parsers import command_parser

# These take functions or objects, which no flag can give.
ONLY_IN_THE_LIBRARY = {*keywords.CommonKeywords.__annotations__, "on_result", "to_auth"}


@pytest.mark.parametrize(
    "command", ["checkout", "clone", "fetch", "ls-remote", "mirror", "pull", "push"]
)
def test_each_keyword_of_an_operation_has_a_flag(command):
    names = getattr(keywords, f"{command.title().replace('-', '')}Keywords").__annotations__
    flags = {action.dest for action in command_parser(command)._actions}
    assert names.keys() - flags <= ONLY_IN_THE_LIBRARY
