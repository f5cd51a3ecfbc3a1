"""A push that is too large for the host goes in steps."""

import pytest

from tests.support.cli import assert_failed, gitnet
from tests.support.git import Upstream, fsck, git, run_git
from tests.support.pushes import commit, hang_up, install_hook, is_push, on_push, pushes, refs_of
from tests.support.quirks import reply, when
from tests.support.sample import noise

LIMIT = 35_000


def grow(work, count, start=0):
    """Commits of 10 kB each."""
    return [commit(work, f"f{n}", noise(10_000 + n)) for n in range(start, start + count)][-1]


def refuse_large(server, quirk=None):
    server.use(when(lambda r: is_push(r) and len(r.body) > LIMIT, quirk or reply(413)))


@pytest.fixture
def moves(sample):
    """A function that gives each move of a ref on the server, as its old and new id."""
    install_hook(sample.path, "post-receive", "cat >> moves")

    def of(name):
        rows = [line.split() for line in (sample.path / "moves").read_text().splitlines()]
        return [(old, new) for old, new, ref in rows if ref == name]

    yield of
    fsck(sample.path)


def assert_fast_forwards(work, moves):
    assert len(moves) > 1
    for old, new in moves:
        assert not old.strip("0") or git("merge-base", old, new, cwd=work) == old


@pytest.mark.parametrize("refusal", ["413", "408", "504", "hang-up", "maxInputSize"])
def test_a_branch_takes_steps(work, server, sample, moves, refusal):
    tip = grow(work, 12)
    if refusal == "maxInputSize":
        sample.git("config", "receive.maxInputSize", str(LIMIT))
    else:
        refuse_large(server, hang_up if refusal == "hang-up" else reply(int(refusal)))
    outcome = gitnet("-C", work, "push")
    assert outcome.code == 0, outcome.stderr
    assert outcome.stderr.count("main -> main") == 1
    assert sample.resolve("main") == git("rev-parse", "origin/main", cwd=work) == tip
    assert_fast_forwards(work, moves("refs/heads/main"))
    tries = 1 if refusal in ("413", "maxInputSize") else 4  # A hang-up first uses the retries.
    assert sum(len(request.body) for request in pushes(server)) < (tries + 2) * 125_000


def test_nested_merges_take_few_steps(work, server, sample, moves):
    local = Upstream(work / ".git")
    tip = base = sample.resolve("main")
    for n in range(30):
        tip = local.commit({f"f{n}": noise(2000 + n)}, "nested", parent=base, merge=tip)
    refuse_large(server)
    assert gitnet("-C", work, "push", "origin", "nested:main").code == 0
    assert moves("refs/heads/main") == [(base, tip)]
    assert len(pushes(server)) < 10
    assert not refs_of(sample.path, "refs/gitnet")


@pytest.mark.parametrize("flag", ["-f", "--force-with-lease"])
def test_a_forced_update_moves_once(work, server, sample, moves, flag):
    before = sample.resolve("main")
    git("reset", "-q", "--hard", "v0.1", cwd=work)
    tip = grow(work, 8)
    refuse_large(server)
    assert gitnet("-C", work, "push", flag).code == 0
    assert moves("refs/heads/main") == [(before, tip)]
    assert not refs_of(sample.path, "refs/gitnet")


def test_a_forced_update_does_not_overwrite_what_came_during_its_steps(work, server, sample):
    def overtake(request, handler):
        sample.commit({"theirs": "1"})
        return handler(request)

    git("reset", "-q", "--hard", "v0.1", cwd=work)
    grow(work, 8)
    refuse_large(server)
    server.use(on_push(overtake, times=1))
    assert gitnet("-C", work, "push", "--force-with-lease").code == 1
    assert sample.git("show", "main:theirs") == "1"
    assert not refs_of(sample.path, "refs/gitnet")


def test_merges_tags_and_many_refs(work, server, sample, moves):
    git("checkout", "-qb", "side", "v0.1", cwd=work)
    grow(work, 6)
    git("merge", "-q", "main", cwd=work)
    git("checkout", "-qb", "large", "v0.1", cwd=work)
    grow(work, 6, start=10)
    git("checkout", "-q", "side", cwd=work)
    git("merge", "-q", "large", cwd=work)
    git("checkout", "-q", "--detach", "v0.1", cwd=work)
    grow(work, 5, start=20)
    git("tag", "-am", "Apart", "apart", cwd=work)
    refuse_large(server)
    outcome = gitnet("-C", work, "push", "origin", "apart", "side:main", ":topic", "side:topic/a")
    assert outcome.code == 0, outcome.stderr
    assert_fast_forwards(work, moves("refs/heads/main"))
    assert len(moves("refs/tags/apart")) == 1
    assert sample.resolve("main") == sample.resolve("topic/a") == git("rev-parse", "side", cwd=work)
    assert not refs_of(sample.path, "refs/gitnet")


@pytest.mark.parametrize("start", ["main", "v0.1"])
def test_a_rerun_goes_on_where_the_last_stopped(work, server, sample, moves, start):
    git("reset", "-q", "--hard", start, cwd=work)
    tip = grow(work, 9)
    refuse_large(server)
    accepted = lambda: [e for e in server.exchanges if is_push(e.request) and e.status == 200]  # noqa: E731
    server.use(when(lambda request: is_push(request) and len(accepted()) == 2, reply(403)))
    assert gitnet("-C", work, "push", "-f").code == 3
    server.middleware.pop()
    assert gitnet("-C", work, "push", "-f").code == 0
    assert sample.resolve("main") == tip
    assert sum(len(exchange.request.body) for exchange in accepted()) < 10 * 10_000
    assert not refs_of(sample.path, "refs/gitnet")


def test_one_commit_that_is_too_large_is_named(work, server, sample):
    fitting = grow(work, 2)
    large = commit(work, "large", noise(2 * LIMIT))
    grow(work, 2, start=5)
    refuse_large(server)
    assert_failed(gitnet("-C", work, "push"), 1, large, "too large")
    assert sample.resolve("main") == git("rev-parse", "origin/main", cwd=work) == fitting


def test_an_atomic_push_takes_no_steps(work, server, sample):
    before = refs_of(sample.path)
    grow(work, 5)
    refuse_large(server)
    assert_failed(gitnet("-C", work, "push", "--atomic"), 1, "too large", "--atomic")
    assert refs_of(sample.path) == before


def test_a_step_that_a_hook_refuses_ends_the_push(work, server, sample):
    tip = grow(work, 6)
    refuse_large(server)
    install_hook(sample.path, "pre-receive", "exit 1")
    assert_failed(gitnet("-C", work, "push"), 1, "pre-receive hook declined")
    assert run_git("cat-file", "-e", tip, cwd=sample.path).returncode != 0


def test_a_mirror_keeps_its_own_branch_when_it_stops_at_a_step(work, server, sample, url):
    grow(work, 2)
    tip = commit(work, "large", noise(2 * LIMIT))
    git("clone", "-q", "--mirror", work, "mirror.git")
    git("-C", "mirror.git", "remote", "set-url", "origin", url)
    refuse_large(server)
    assert gitnet(
        "-C", "mirror.git", "-c", "remote.origin.mirror=no", "push", "origin", "main"
    ).code
    assert git("-C", "mirror.git", "rev-parse", "main") == tip != sample.resolve("main")
