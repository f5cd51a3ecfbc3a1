"""With transfer.fsckObjects, gitnet refuses and accepts what git does."""

from pathlib import Path

import pytest

from tests.support.cli import assert_failed, gitnet
from tests.support.git import git, run_git, symlink

pytestmark = pytest.mark.engine

WHO = "A <a@example.com> 1 +0000"
STRICT = ("-c", "transfer.fsckObjects=true")


def assert_both_refuse(url, fault, *settings):
    theirs = run_git(*STRICT, *settings, "clone", "--bare", url, "theirs")
    assert theirs.returncode != 0
    assert fault in theirs.stderr.decode()
    assert_failed(gitnet(*STRICT, *settings, "clone", "--bare", url, "ours"), 1, fault)
    assert not list(Path("ours").glob("objects/pack/*"))


def commit_by(upstream, author):
    text = f"tree {upstream.git('mktree')}\nauthor {author}\ncommitter {WHO}\n\nm\n"
    commit = upstream.git("hash-object", "-wtcommit", "--literally", "--stdin", stdin=text.encode())
    upstream.branch("main", commit)
    return commit


def test_a_sound_history_passes(url):
    assert gitnet(*STRICT, "clone", url, "ours").code == 0


@pytest.mark.parametrize(
    ("author", "fault"),
    [
        ("A 1 +0000", "missingEmail"),
        ("A<a> 1 +0000", "missingSpaceBeforeEmail"),
        ("A <a> 01 +0000", "zeroPaddedDate"),
        (f"A <a> {1 << 64} +0000", "badDateOverflow"),
        ("A <a> 1 +00", "badTimezone"),
        (f"{WHO}\nauthor {WHO}", "multipleAuthors"),
    ],
)
def test_a_malformed_commit_is_refused(server, upstream, author, fault):
    commit_by(upstream, author)
    assert_both_refuse(server.url_of(upstream), fault)


@pytest.mark.parametrize(
    ("files", "fault"),
    [
        ({"GIT~1/x": ""}, "hasDotgit"),
        ({".gitmodules": symlink("x")}, "gitmodulesSymlink"),
        ({".gitmodules": '[submodule "../x"]\npath = x\n'}, "gitmodulesName"),
        ({".gitmodules": '[submodule "x"]\nurl = -u\n'}, "gitmodulesUrl"),
        ({".gitattributes": "x" * 2048}, "gitattributesLineLength"),
    ],
)
def test_a_dangerous_tree_is_refused(server, upstream, files, fault):
    upstream.commit(files)
    assert_both_refuse(server.url_of(upstream), fault)


@pytest.mark.parametrize("setting", ["fsck.badTimezone=warn", "fsck.skipList={}", "fsckObjects=no"])
def test_a_known_fault_can_be_accepted(server, upstream, setting):
    Path("skip").write_text(f"# old\n{commit_by(upstream, 'A <a> 1 +00')}\n")
    setting = "fetch." + setting.format(Path("skip").absolute())
    command = (*STRICT, "-c", setting, "clone", "--bare", server.url_of(upstream))
    git(*command, "theirs")
    assert gitnet(*command, "ours").code == 0
