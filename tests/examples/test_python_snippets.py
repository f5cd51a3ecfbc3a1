"""The Python examples in the README and the docs run as they are written."""

import re
from pathlib import Path

import pytest

TOP = Path(__file__).parents[2]


@pytest.mark.parametrize(
    ("page", "printed"),
    [
        ("README.md", "# Sample"),
        ("docs/api.md", "# Sample"),
        ("docs/local.md", "['a/b.txt', 'run']"),
    ],
)
def test_the_first_example_runs(url, capsys, page, printed):
    code = re.search(r"```python\n(.*?)```", (TOP / page).read_text(), re.DOTALL)[1]
    exec(re.sub(r'https://[^"]+', url, code), {})
    assert printed in capsys.readouterr().out
