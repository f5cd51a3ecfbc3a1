"""A private repository on Gitea takes a password or a token, and nothing else."""

import os

import pytest

from tests.support.checkouts import GITS, OURS, succeed
from tests.support.cli import gitnet
from tests.support.compare import assert_same_repository
from tests.support.git import git, run_git
from tests.support.logins import LOGIN, PASSWORD, USER, home_file, with_login
from tests.support.pair import Pair, assert_clones_like_git
from tests.support.verdict import assert_verdict


@pytest.fixture(scope="module")
def url(gitea, _pristine_sample, tmp_path_factory):
    """A private repository that no test changes. Pushing one takes seconds."""
    url = gitea.create("private", private=True)
    gitea.push(_pristine_sample.copy(tmp_path_factory.mktemp("private") / "project.git"), url)
    return url


@pytest.mark.parametrize("secret", ["password", "token"])
def test_stored_credentials_serve_a_clone_and_a_fetch(gitea, publish, project, secret):
    url = publish(project, private=True)
    login = f"{USER}:{PASSWORD if secret == 'password' else gitea.token}"
    home_file(".git-credentials", with_login(gitea.url, login) + "\n")
    git("config", "--global", "credential.helper", "store")
    assert_clones_like_git(url)
    project.commit({"new": "new\n"})
    gitea.push(project, url)
    Pair(OURS, GITS).fetch()


@pytest.mark.parametrize("way", ["password in the URL", "token in the URL", "GITNET_TOKEN"])
def test_a_secret_opens_the_repository_and_is_not_saved(gitea, url, way):
    login = LOGIN if way == "password in the URL" else gitea.token
    git("clone", "--template=", with_login(url, f"{login}:" if ":" not in login else login), GITS)
    if way == "GITNET_TOKEN":
        os.environ["GITNET_TOKEN"] = gitea.token
        succeed("clone", url, OURS)
    else:
        succeed("clone", with_login(url, login), OURS)
    assert_same_repository(OURS, GITS, ignore={"config"})
    assert git("config", "remote.origin.url", cwd=OURS).count(login.rpartition(":")[2]) == 0


@pytest.mark.parametrize("login", [None, f"{USER}:wrong"])
def test_without_the_right_password_the_exit_code_is_3(url, login):
    url = with_login(url, login) if login else url
    outcome = gitnet("clone", url, OURS)
    assert_verdict(outcome, run_git("clone", url, GITS), fails=True)
    assert outcome.code == 3
    assert not OURS.exists()
