"""Each flag and each form of refspec does what it does in `git fetch`."""

import json
import shlex
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import pytest

import gitnet
from tests.support import cli
from tests.support.git import Upstream, git
from tests.support.pair import Pair
from tests.support.server import GitServer

CLONES = {"normal": [], "mirror": ["--mirror"], "shallow": ["--depth=1"], "bare": ["--bare"]}


@dataclass(frozen=True)
class Scene:
    """Clones of an upstream that has since changed in every way."""

    server: GitServer
    upstream: Upstream
    clones: Path

    def pair(self, kind: str = "normal", protocol: int = 2) -> Pair:
        self.server.protocol = protocol
        return Pair.copy(self.clones / kind)

    def arguments(self, line: str) -> list[str]:
        url = self.server.url_of(self.upstream)
        return shlex.split(line.format(url=url, id=self.upstream.resolve("new")))


@pytest.fixture(scope="module")
def scene(tmp_path_factory: pytest.TempPathFactory, _pristine_sample: Upstream) -> Iterator[Scene]:
    clones = tmp_path_factory.mktemp("clones")
    with GitServer(tmp_path_factory.mktemp("served")) as server:
        upstream = _pristine_sample.copy(server.root / "sample.git")
        upstream.branch("doomed")
        for kind, flags in CLONES.items():
            git("clone", "--template=", *flags, server.url_of(upstream), clones / kind)
        upstream.commit({"one": "1\n"})
        upstream.tag("v3.0", message="Version 3.0")
        upstream.commit({"two": "2\n"})
        upstream.tag("latest")
        upstream.commit({"topic.txt": "rewritten\n"}, "topic", parent="v0.1")
        upstream.commit({"new": "new\n"}, "new", parent="main")
        upstream.tag("light", "new")
        upstream.tag("old-news", "v1.0^{}", message="On a commit that all hold")
        upstream.tag("aside", "refs/pull/7/head", message="On no branch")
        upstream.delete("refs/heads/doomed")
        upstream.delete("refs/tags/v0.1")
        yield Scene(server, upstream, clones)


@pytest.mark.parametrize(
    "line",
    [
        "-q",
        "--all",
        "--prune",
        "--force --prune-tags",
        "--force --prune --prune-tags",
        "--tags --force",
        "--tags --force --prune",
        "--tags --force {url}",
        "--no-tags",
        "--atomic",
        "--dry-run --prune --no-tags",
        "{url}",
        "{url} main",
        "{url} main:copy",
        "origin main",
        "origin main topic",
        "origin heads/new:",
        "origin HEAD",
        "origin v3.0",
        "origin tag v3.0",
        "origin {id}",
        "origin {id}:refs/heads/pinned",
        "origin new:mine",
        "origin refs/pull/7/head:pr",
        "origin refs/pull/*/head:refs/remotes/pr/*",
        "origin +refs/heads/*:refs/remotes/other/* ^refs/heads/topic",
        "--prune origin +refs/heads/*:refs/remotes/origin/* ^refs/heads/do*",
        "--force origin topic:refs/remotes/origin/topic",
        "origin +refs/tags/*:refs/tags/*",
        "origin refs/nothing/*:refs/nothing/*",
    ],
)
def test_a_normal_clone_fetches_like_git(scene, line):
    pair = scene.pair()
    pair.fetch(*scene.arguments(line))
    pair.assert_sound()


@pytest.mark.parametrize(
    "line",
    [
        # The tag `latest` has moved, and the branch `topic` was rewritten.
        "--prune-tags",
        "--prune --prune-tags",
        "--tags",
        "--tags --prune",
        "--tags {url}",
        "origin refs/heads/*:refs/remotes/origin/*",
        "origin topic:refs/remotes/origin/topic",
        # Nothing is fetched.
        "origin main:main",
        "origin +main:main new:mine",
        "origin main:same new:same",
        "origin missing",
        "origin refs/heads/*:refs/heads/one",
        "nowhere",
    ],
)
def test_a_fetch_fails_where_git_fails(scene, line):
    pair = scene.pair()
    pair.fetch(*scene.arguments(line), fails=True)
    pair.assert_sound()


@pytest.mark.parametrize(
    ("line", "fails"),
    [("--atomic --tags", True), ("--dry-run", False), ("origin v3.0:refs/heads/tag", True)],
)
def test_the_result_is_gits_where_the_table_is_worded_otherwise(scene, line, fails):
    # git lists what an atomic fetch undid as done, and the tags of a dry run twice.
    scene.pair().fetch(*scene.arguments(line), fails=fails, table=False)


@pytest.mark.parametrize("line", ["", "--prune --tags --force", "origin {id}", "origin new:mine"])
def test_a_v0_server_gives_the_same_result(scene, line):
    scene.pair(protocol=0).fetch(*scene.arguments(line))


def test_a_moved_tag_from_a_v0_server_is_rejected(scene):
    scene.pair(protocol=0).fetch("--prune", "--tags", fails=True)


@pytest.mark.parametrize(
    ("kind", "line", "fails"),
    [
        ("mirror", "", False),
        ("mirror", "--prune", False),
        ("bare", "", False),
        ("bare", "origin main:main +topic:topic", False),
        ("bare", "origin main:main topic:topic", True),
    ],
)
def test_a_bare_clone_fetches_like_git(scene, kind, line, fails):
    scene.pair(kind).fetch(*scene.arguments(line), fails=fails)


@pytest.mark.parametrize("version", [2, 0])
@pytest.mark.parametrize(
    ("kind", "line"),
    [
        ("shallow", ""),
        ("shallow", "--depth 1"),
        ("shallow", "--depth 4"),
        ("shallow", "--depth 1 --dry-run --no-tags"),
        ("shallow", "--deepen 1"),
        ("shallow", "--shallow-since @1700000200"),
        ("shallow", "--shallow-exclude v1.0"),
        ("shallow", "--unshallow"),
        ("shallow", "origin topic:topic"),
        ("normal", "--depth 1"),
    ],
)
def test_the_boundary_moves_as_in_git(scene, kind, line, version):
    pair = scene.pair(kind, version)
    pair.fetch(*scene.arguments(line))
    pair.assert_sound()


@pytest.mark.parametrize(
    "setting",
    [
        "fetch.prune true",
        "remote.origin.prune true",
        "remote.origin.tagOpt --no-tags",
        "--add remote.origin.fetch ^refs/heads/new",
        "branch.main.merge refs/heads/topic",
        "core.logAllRefUpdates always",
    ],
)
def test_settings_count_as_in_git(scene, setting):
    pair = scene.pair()
    pair.git("config", *setting.split())
    pair.fetch()


def test_tag_opt_asks_for_all_tags_and_so_for_the_moved_one(scene):
    pair = scene.pair()
    pair.git("config", "remote.origin.tagOpt", "--tags")
    pair.fetch(fails=True)
    pair.fetch("--force")


@pytest.mark.parametrize("version", [2, 0])
def test_a_complete_clone_cannot_be_unshallowed(scene, version):
    scene.pair("normal", version).fetch("--unshallow", fails=True)


def test_all_goes_on_after_a_remote_that_fails(scene):
    pair = scene.pair()
    pair.git("remote", "add", "lost", f"{scene.server.url}/absent.git")
    pair.git("remote", "add", "second", *scene.arguments("{url}"))
    pair.fetch("--all", fails=True, table=False)
    assert git("rev-parse", "second/new", cwd=pair.ours) == scene.upstream.resolve("new")


def test_all_fetches_from_each_remote(scene):
    pair = scene.pair()
    pair.git("remote", "add", "second", *scene.arguments("{url}"))
    pair.fetch("--all")


async def test_the_result_lists_each_changed_or_rejected_ref(scene):
    ours = scene.pair().ours
    before = git("rev-parse", "origin/main", cwd=ours)
    result = await gitnet.fetch(ours, prune=True, tags=True)
    updates = {update.name: update for update in result.updates}
    assert {name: update.status for name, update in updates.items()} == {
        "refs/remotes/origin/doomed": "deleted",
        "refs/remotes/origin/main": "fast-forward",
        "refs/remotes/origin/new": "new",
        "refs/remotes/origin/topic": "forced",
        "refs/tags/latest": "rejected",
    } | {f"refs/tags/{name}": "new" for name in ("aside", "light", "old-news", "v3.0")}
    main = updates["refs/remotes/origin/main"]
    assert (main.old, main.new) == (before, scene.upstream.resolve("main"))
    assert updates["refs/tags/latest"].reason
    assert result.bytes > 0
    assert result.objects > 0


def test_json_reports_a_rejection_and_the_exit_code_is_1(scene):
    outcome = cli.gitnet("-C", scene.pair().ours, "fetch", "--tags", "--json")
    statuses = {row["name"]: row["status"] for row in json.loads(outcome.stdout)["updates"]}
    assert outcome.code == 1
    assert statuses["refs/tags/latest"] == "rejected"
    assert statuses["refs/remotes/origin/main"] == "fast-forward"
