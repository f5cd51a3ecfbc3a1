"""A broken transfer goes on from where it stopped, and ends like an unbroken one."""

import itertools
import random
import shutil
import subprocess
import time

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.support import quirks, wire
from tests.support.checkouts import GITS, OURS
from tests.support.cli import COMMAND, PATIENCE, assert_failed, gitnet
from tests.support.compare import assert_same_repository
from tests.support.examples import scaled
from tests.support.git import Upstream, git
from tests.support.messages import Hangup
from tests.support.pair import assert_clones_like_git

pytestmark = pytest.mark.engine

PARTIAL = OURS / ".git/gitnet/partial.pack"


def grow(upstream, commits, seed):
    chance = random.Random(seed)
    for number in range(commits):
        files = {f"d{number % 3}/e{number % 2}/{seed}-{number}": chance.randbytes(30_000)}
        upstream.commit(files, message=chance.randbytes(3000).hex())
        if number % 4 == 1:
            upstream.tag(f"v{seed}.{number}", message="A release")


@pytest.fixture(scope="module")
def _pristine(tmp_path_factory):
    upstream = Upstream.create(tmp_path_factory.mktemp("resume") / "big.git")
    grow(upstream, 12, 0)
    upstream.commit({"side": "side"}, "side", parent="main~5")
    upstream.git("config", "uploadpack.allowFilter", "true")
    return upstream


@pytest.fixture
def big(server, _pristine, short_backoff):
    """About 400 KB, with a tenth of that in commits."""
    server.use(quirks.rewrite_pack(lambda pack: wire.pack_packets(pack, 1000)))
    return _pristine.copy(server.root / "big.git")


def cut(server, *offsets):
    """Each offset cuts the first pack answer from now on that is long enough."""
    remaining = iter(offsets)
    upcoming = [next(remaining)]

    def shorten(body):
        if upcoming[0] is None or upcoming[0] >= len(body):
            yield body
            return
        yield body[: upcoming[0]]
        upcoming[0] = next(remaining, None)
        raise Hangup

    server.middleware[:-1] = [quirks.on_pack(quirks.rewrite_body(shorten))]
    server.exchanges.clear()


def sent(server):
    return sum(len(exchange.sent) for exchange in server.exchanges)


def assert_ordinary(repository):
    packs = list(repository.glob(".git/objects/pack/*"))
    assert sorted(path.suffix for path in packs) == [".idx", ".pack"]
    git("index-pack", "--strict", "-o", "../strict.idx", max(packs).absolute(), cwd=repository)
    assert not (repository / ".git/gitnet").exists()


@pytest.mark.parametrize("flags", ["", "--depth=7", "--single-branch", "--filter=blob:none"])
def test_any_interruptions_leave_what_an_unbroken_clone_leaves(server, big, flags):
    git("clone", "--template=", *flags.split(), server.url_of(big), GITS)

    @settings(max_examples=scaled(6))
    @given(st.lists(st.integers(0, 50_000) | st.integers(0, 400_000), min_size=1, max_size=3))
    def check(offsets):
        shutil.rmtree(OURS, ignore_errors=True)
        cut(server, *offsets)
        outcome = gitnet("clone", *flags.split(), server.url_of(big), OURS)
        assert outcome.code == 0, outcome.stderr
        assert_same_repository(OURS, GITS)
        if "filter" not in flags:
            assert_ordinary(OURS)

    check()


@pytest.mark.parametrize("offset", [20_000, 250_000])
@pytest.mark.parametrize("kind", ["v2", "v2 without filters", "v0 with wants by id"])
def test_an_interruption_costs_little(server, big, kind, offset):
    big.git("config", "uploadpack.allowFilter", str(kind != "v2 without filters"))
    big.git("config", "uploadpack.allowAnySHA1InWant", "true")
    server.protocol = int(kind[1])
    git("clone", "--template=", server.url_of(big), GITS)
    unbroken = sent(server)
    cut(server, offset)
    assert "resuming" in gitnet("clone", server.url_of(big), OURS).stderr
    assert sent(server) < 1.2 * unbroken
    assert_same_repository(OURS, GITS)


def test_progress_uses_up_no_retry(server, big):
    cut(server, *itertools.repeat(80_000, 20))
    outcome = gitnet("clone", "--retries=1", server.url_of(big), OURS)
    assert outcome.code == 0, outcome.stderr
    assert outcome.stderr.count("resuming") > 3


def test_a_server_that_cannot_resume_starts_over(server, big):
    server.protocol = 0
    git("clone", "--template=", server.url_of(big), GITS)
    cut(server, 200_000)
    assert "starting over" in gitnet("clone", server.url_of(big), OURS).stderr
    assert_same_repository(OURS, GITS)


def test_a_request_that_is_too_large_is_split(server, upstream):
    upstream.commit({f"f{n}": random.Random(n).randbytes(500) for n in range(400)})
    upstream.git("config", "uploadpack.allowFilter", "true")
    server.use(quirks.when(lambda request: len(request.body) > 8000, quirks.reply(413)))
    cut(server, 70_000)
    outcome = gitnet("clone", server.url_of(upstream), OURS)
    assert 413 in [exchange.status for exchange in server.exchanges]
    assert "starting over" not in outcome.stderr
    assert len(list(OURS.glob("f*"))) == 400


def test_limits_count_the_whole_call(server, big):
    cut(server, 200_000)
    assert_failed(gitnet("clone", "--max-pack-bytes=300k", server.url_of(big), OURS), 1, "limit")


def test_giving_up_cleans_up_unless_the_partial_pack_is_to_be_kept(server, big):
    cut(server, 300_000, 300_000)
    assert_failed(gitnet("clone", "--retries=0", server.url_of(big), OURS), 4, "--keep-partial")
    assert not OURS.exists()
    assert gitnet("clone", "--retries=0", "--keep-partial", server.url_of(big), OURS).code == 4
    server.exchanges.clear()
    assert "resuming" in gitnet("clone", server.url_of(big), OURS).stderr
    # What was still to come, the 30 KB object that was cut in two, and the lists of refs.
    assert sent(server) < 120_000 + 30_000 + 5_000
    assert_ordinary(OURS)


@pytest.mark.parametrize("meanwhile", ["nothing", "a commit", "a rewrite", "damage"])
def test_after_a_kill_the_same_command_goes_on(server, big, meanwhile):
    server.middleware.insert(0, quirks.on_pack(quirks.stall_at(300_000), times=1))
    with subprocess.Popen([*COMMAND, "clone", "-q", server.url_of(big), OURS]) as process:
        deadline = time.monotonic() + PATIENCE
        while (
            not (PARTIAL.exists() and PARTIAL.stat().st_size > 280_000)
            and time.monotonic() < deadline
        ):
            time.sleep(0.01)
        process.kill()
    if meanwhile == "a commit":
        big.commit({"new": "new"})
    elif meanwhile == "a rewrite":
        big.commit({"new": "new"}, parent="main~2")
        big.git("gc", "--prune=now")
    elif meanwhile == "damage":
        PARTIAL.write_bytes(PARTIAL.read_bytes()[:9000] + bytes(9000))
    server.exchanges.clear()
    stderr = gitnet("clone", server.url_of(big), OURS).stderr
    assert ("starting over" if meanwhile == "damage" else "resuming") in stderr
    sent_again = sent(server)
    server.exchanges.clear()
    git("clone", "--template=", server.url_of(big), GITS)
    if meanwhile in ("damage", "a rewrite"):  # A whole pack, and little more, is sent again.
        assert sent(server) - 10_000 < sent_again < sent(server) + 10_000
    else:
        assert sent_again < 160_000
    assert_same_repository(OURS, GITS)


def test_a_rewrite_during_an_interruption_gives_the_new_state(server, big):
    def rewrite(request, forward):
        big.commit({"new": "new"}, parent="main~2")
        big.git("gc", "--prune=now")
        return forward(request)

    server.middleware[:0] = [
        quirks.when(lambda request: b"filter tree:0" in request.body, rewrite, times=1),
        quirks.on_pack(quirks.cut_at(20_000), times=1),
    ]
    assert gitnet("clone", server.url_of(big), OURS).code == 0
    git("clone", "--template=", server.url_of(big), GITS)
    assert_same_repository(OURS, GITS)


@pytest.mark.parametrize("offset", [14_000, 100_000])
@pytest.mark.parametrize(("clone", "fetch"), [("", ""), ("--depth=2", "--unshallow")])
def test_a_fetch_resumes_too(server, big, clone, fetch, offset):
    assert_clones_like_git(server.url_of(big), *clone.split())
    grow(big, 5, 1)
    git("-C", GITS, "fetch", *fetch.split())
    cut(server, offset)
    outcome = gitnet("-C", OURS, "fetch", *fetch.split())
    assert "resuming" in outcome.stderr
    assert outcome.code == 0, outcome.stderr
    assert_same_repository(OURS, GITS)


def test_salvage_is_never_taken_for_history(server, big):
    assert_clones_like_git(server.url_of(big))
    grow(big, 5, 1)
    cut(server, 100_000)
    assert gitnet("-C", OURS, "fetch", "--retries=0", "--keep-partial").code == 4
    for repository in (OURS, GITS):
        git("-C", repository, "fetch")
    assert gitnet("-C", OURS, "fetch").code == 0
    assert not PARTIAL.exists()
    assert_same_repository(OURS, GITS)
