"""Runs the commands of docs/ci.md as they are written there."""

import os
import re
import shlex
from pathlib import Path
from string import Template
from unittest import mock

from tests.support.checkouts import allow_filters, succeed
from tests.support.git import Upstream, git, gitlink

PAGE = Path(__file__).parents[2] / "docs" / "ci.md"


def run_page(**variables):
    script = "".join(re.findall(r"```sh\n(.*?)```", PAGE.read_text(), re.DOTALL))
    for line in script.replace("\\\n", "").splitlines():
        words = shlex.split(Template(line).substitute(variables))
        start = words.index("gitnet")
        with mock.patch.dict(os.environ, (word.split("=", 1) for word in words[:start])):
            succeed(*words[start + 1 :])


def test_every_recipe_does_what_the_page_says(server, sample, url):
    library = Upstream.create(server.root / "lib.git")
    modules = '[submodule "lib"]\npath = vendor/lib\nurl = ../lib.git\n'
    pinned = library.commit({"lib.py": "pinned\n"})
    library.commit({"lib.py": "later\n"})
    commit = sample.commit({".gitmodules": modules, "vendor/lib": gitlink(pinned)})
    allow_filters(sample)

    run_page(URL=url, COMMIT=commit)

    heads = dict.fromkeys(["exact", "review"], "refs/pull/7/head") | {"history": "v1.0^0"}
    heads |= dict.fromkeys(["part", "whole", "pointers", "pointers-once", "cached", "job"], commit)
    for clone, revision in heads.items():
        assert git("rev-parse", "HEAD", cwd=Path(clone)) == sample.resolve(revision)
        assert git("status", "--porcelain", cwd=Path(clone)) == ""
    assert git("sparse-checkout", "list", cwd=Path("part")) == "docs\nsrc"
    for clone in ("whole", "job"):
        assert Path(clone, "vendor/lib/lib.py").read_text() == "pinned\n"
    assert not Path("job/src").exists()
    assert git("config", "gitnet.lfs", cwd=Path("pointers")) == "false"
    assert "gitnet.lfs" not in git("config", "--list", cwd=Path("pointers-once"))
    assert Path("crlf/README.md").read_bytes() == b"# Sample\r\n"
    assert not Path("cached/.git/objects/info/alternates").exists()
