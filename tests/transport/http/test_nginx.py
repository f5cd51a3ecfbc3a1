"""nginx, fcgiwrap and `git http-backend` behind TLS and a login, directly and through tinyproxy."""

import os
import shutil
import socket
import subprocess
import tempfile
import time
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from types import SimpleNamespace

import pytest

from tests.support.cli import PATIENCE, assert_failed, gitnet
from tests.support.compare import assert_same_repository
from tests.support.git import fsck, git
from tests.support.network import Authority
from tests.support.pushes import commit
from tests.support.sample import make_sample, noise

SEARCH_PATH = os.pathsep.join([os.environ.get("PATH", os.defpath), "/usr/sbin"])
PROGRAMS = {
    name: shutil.which(name, path=SEARCH_PATH) for name in ("nginx", "fcgiwrap", "tinyproxy")
}

NGINX = """
daemon off;
master_process off;
pid nginx.pid;
error_log stderr;
events {{}}
http {{
    access_log off;
    client_body_temp_path temp;
    fastcgi_temp_path temp;
    proxy_temp_path temp;
    scgi_temp_path temp;
    uwsgi_temp_path temp;
    server {{
        listen 127.0.0.1:{port} ssl;
        ssl_certificate {certificate};
        ssl_certificate_key {certificate};
        auth_basic git;
        auth_basic_user_file {root}/passwords;
        location / {{
            fastcgi_pass unix:{root}/cgi;
            fastcgi_param SCRIPT_FILENAME {backend};
            fastcgi_param GIT_PROJECT_ROOT {root};
            fastcgi_param GIT_HTTP_EXPORT_ALL 1;
            fastcgi_param GIT_PROTOCOL $http_git_protocol;
            fastcgi_param PATH_INFO $uri;
            fastcgi_param REMOTE_USER $remote_user;
            fastcgi_param QUERY_STRING $query_string;
            fastcgi_param REQUEST_METHOD $request_method;
            fastcgi_param CONTENT_TYPE $content_type;
            fastcgi_param CONTENT_LENGTH $content_length;
        }}
    }}
}}
"""

TINYPROXY = """
Listen 127.0.0.1
Port {port}
Allow 127.0.0.1
ConnectPort {target}
BasicAuth bob letmein
LogFile "{root}/proxy.log"
LogLevel Connect
MaxClients 20
Timeout 60
"""


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as listener:
        return listener.getsockname()[1]


@contextmanager
def running(name, *args, port=None, stdin=subprocess.DEVNULL):
    with subprocess.Popen([PROGRAMS[name], *args], stdin=stdin) as process:
        try:
            deadline = time.monotonic() + PATIENCE
            while port and not is_listening(port):
                assert process.poll() is None and time.monotonic() < deadline, f"no {name}"
                time.sleep(0.01)
            yield
        finally:
            process.kill()


def is_listening(port):
    with suppress(ConnectionRefusedError), socket.create_connection(("127.0.0.1", port)):
        return True
    return False


@pytest.fixture(scope="module")
def stack():
    if missing := [name for name, path in PROGRAMS.items() if path is None]:
        give_up = pytest.fail if os.environ.get("CI") else pytest.skip
        give_up(f"the tests with a real web server and proxy need {', '.join(missing)}")
    with ExitStack() as held:
        # The path of a socket must be short, which pytest's directories are not.
        root = Path(held.enter_context(tempfile.TemporaryDirectory()))
        authority, sample = Authority(root), make_sample(root / "sample.git")
        (root / "passwords").write_text("ann:{PLAIN}hunter2\n")
        cgi = held.enter_context(socket.create_server(str(root / "cgi"), family=socket.AF_UNIX))
        held.enter_context(running("fcgiwrap", stdin=cgi))

        port, config = free_port(), root / "nginx.conf"
        backend = Path(git("--exec-path"), "git-http-backend")
        config.write_text(
            NGINX.format(root=root, port=port, certificate=authority.server_file, backend=backend)
        )
        held.enter_context(running("nginx", "-p", root, "-e", "stderr", "-c", config, port=port))

        proxy_port, config = free_port(), root / "tinyproxy.conf"
        config.write_text(TINYPROXY.format(root=root, port=proxy_port, target=port))
        held.enter_context(running("tinyproxy", "-d", "-c", config, port=proxy_port))
        yield SimpleNamespace(
            url=f"https://127.0.0.1:{port}/sample.git",
            proxy=f"127.0.0.1:{proxy_port}",
            ca_file=authority.file,
            sample=sample,
            tunnels=lambda: (root / "proxy.log").read_text().count(f"CONNECT 127.0.0.1:{port}"),
        )


@pytest.fixture(params=[False, True], ids=["directly", "through tinyproxy"])
def is_proxied(request, monkeypatch, stack):
    """Settings as a user has them, which git and gitnet both read."""
    git("config", "--global", "http.sslCAInfo", stack.ca_file)
    git("config", "--global", "credential.helper", "store")
    Path.home().joinpath(".git-credentials").write_text(
        stack.url.replace("//", "//ann:hunter2@").removesuffix("/sample.git") + "\n"
    )
    if request.param:
        monkeypatch.setenv("https_proxy", f"http://bob:letmein@{stack.proxy}")
    return request.param


@pytest.mark.parametrize("version", ["2", "0"])
def test_a_clone_and_a_fetch_leave_what_gits_leave(stack, is_proxied, version):
    git("config", "--global", "protocol.version", version)

    def run(*args):
        before = stack.tunnels()
        outcome = gitnet(*args)
        assert outcome.code == 0, outcome.stderr
        assert (stack.tunnels() > before) == is_proxied

    git("clone", "--template=", stack.url, "gits")
    run("clone", stack.url, "ours")
    assert_same_repository(Path("ours"), Path("gits"))

    tip = stack.sample.commit({"large": noise(300_000) + f"{version}{is_proxied}".encode()})
    git("-C", "gits", "fetch")
    run("-C", "ours", "fetch")
    assert git("-C", "ours", "rev-parse", "origin/main") == tip
    assert_same_repository(Path("ours"), Path("gits"))


def test_a_wrong_password_exits_with_3(stack, is_proxied):
    assert_failed(gitnet("ls-remote", stack.url.replace("//", "//ann:wrong@")), 3, "refused")


def test_an_unknown_ca_exits_with_4(stack, is_proxied):
    git("config", "--global", "--unset", "http.sslCAInfo")
    assert_failed(gitnet("ls-remote", stack.url), 4, "http.sslCAInfo")


@pytest.mark.parametrize("userinfo", ["", "bob:wrong@"], ids=["none", "wrong"])
def test_credentials_that_the_proxy_refuses_exit_with_3(stack, userinfo):
    setting = f"http.proxy=http://{userinfo}{stack.proxy}"
    assert_failed(gitnet("-c", setting, "ls-remote", stack.url), 3, "proxy")


def test_a_push_above_nginxs_own_limit_of_1_mib_goes_in_steps(stack, is_proxied):
    git("clone", "-q", stack.url, "work")
    for number in range(4):
        tip = commit(Path("work"), f"f{number}", noise(600_000 + 10 * is_proxied + number))
    outcome = gitnet("-C", "work", "push", "origin", f"main:pushed-{is_proxied}")
    assert outcome.code == 0, outcome.stderr
    assert "413" in outcome.stderr
    assert stack.sample.resolve(f"pushed-{is_proxied}") == tip
    fsck(stack.sample.path)
