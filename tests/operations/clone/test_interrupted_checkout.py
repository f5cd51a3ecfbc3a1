"""A clone that is killed or fails during its checkout keeps the history that it has downloaded."""

import itertools
import shutil
from pathlib import Path

import pytest

from tests.support.checkouts import GITS, OURS, succeed
from tests.support.cli import assert_failed, gitnet
from tests.support.compare import assert_same_repository
from tests.support.faults import KILL, FaultDriver
from tests.support.git import git


@pytest.fixture(scope="module")
def driver():
    with FaultDriver() as running:
        yield running


def kill_during_checkout(driver, *args):
    for step in itertools.count(40, 8):
        shutil.rmtree(OURS, ignore_errors=True)
        assert driver.run(Path(), ["clone", *args, str(OURS)], KILL, step)
        if len(list(OURS.glob("*"))) > 1:
            return


def bytes_sent_for(server, *args):
    server.exchanges.clear()
    succeed(*args)
    return sum(len(exchange.sent) for exchange in server.exchanges)


@pytest.mark.parametrize("flags", [[], ["--depth=1"]])
def test_the_history_is_not_downloaded_again(driver, server, protocol, sample, url, flags):
    kill_during_checkout(driver, *flags, url)
    sample.delete("refs/heads/topic")
    assert bytes_sent_for(server, "clone", *flags, url, OURS) < 3000
    git("clone", "--template=", *flags, url, GITS)
    assert_same_repository(OURS, GITS)


def test_a_clone_with_other_flags_starts_over(driver, url):
    kill_during_checkout(driver, "--depth=1", url)
    succeed("clone", url, OURS)
    git("clone", "--template=", url, GITS)
    assert_same_repository(OURS, GITS)


@pytest.mark.parametrize("path", ["a/notes", "README.md"])
def test_work_in_the_files_of_a_killed_clone_is_not_overwritten(driver, url, path):
    kill_during_checkout(driver, url)
    (OURS / path).write_text("mine\n")
    assert_failed(gitnet("clone", url, OURS), 1, "unfinished clone", path)
    assert (OURS / path).read_text() == "mine\n"


def test_unchecked_objects_are_not_taken_by_a_run_that_checks(driver, server, url):
    kill_during_checkout(driver, url)
    assert bytes_sent_for(server, "-c", "transfer.fsckObjects", "clone", url, OURS) > 20_000


def test_keep_partial_keeps_the_history_when_the_checkout_fails(server, url):
    assert gitnet("clone", "--keep-partial", "--max-checkout-bytes=1", url, OURS).code == 1
    assert bytes_sent_for(server, "clone", url, OURS) < 3000
    git("clone", "--template=", url, GITS)
    assert_same_repository(OURS, GITS)
