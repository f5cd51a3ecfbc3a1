"""The example service, run as its docstring says."""

import hmac
import json
import os
import subprocess
import sys
import threading
from pathlib import Path

import httpx
import pytest

from tests.support import quirks
from tests.support.cli import PATIENCE
from tests.support.git import git

EXAMPLE = Path(__file__).parents[2] / "examples" / "webhook_service.py"
SIGNED = {"X-Hub-Signature-256": "sha256=" + hmac.new(b"sesame", b"{}", "sha256").hexdigest()}


@pytest.fixture
def service(url):
    command = [sys.executable, EXAMPLE, "--port=0", "mirrors", f"app={url}", f"lost={url}/lost"]
    command.append("--allow-host=127.0.0.1")
    environment = os.environ | {"WEBHOOK_SECRET": "sesame"}
    with subprocess.Popen(command, env=environment, stdout=subprocess.PIPE, text=True) as process:
        try:
            address = process.stdout.readline().split()[-1]
            with httpx.Client(base_url=address, headers=SIGNED, timeout=PATIENCE) as http:
                yield http
        finally:
            process.terminate()
    assert process.returncode == 0


def last_event(response):
    return json.loads(response.text.splitlines()[-1])


def test_a_webhook_clones_then_fetches_and_streams_progress(service, server, sample):
    assert "refs/heads/main" in last_event(service.post("/app", content="{}"))["refs"]
    tip, heard = sample.commit({"new": "new\n"}), threading.Event()

    def hold_the_end(body):
        yield body[:-4]
        assert heard.wait(PATIENCE)
        yield body[-4:]

    server.use(quirks.on_pack(quirks.rewrite_body(hold_the_end)))
    events = []
    with service.stream("POST", "/app", content="{}") as response:
        for line in response.iter_lines():
            events.append(json.loads(line))
            heard.set()
    assert "receiving" in [event.get("phase") for event in events]
    assert events[-1] == {"event": "Done", "refs": ["refs/heads/main"]}
    assert git("-C", "mirrors/app.git", "rev-parse", "main") == tip


def test_a_bad_call_is_refused_and_a_failure_is_reported(service, server):
    assert service.post("/app", content="not what was signed").status_code == 403
    assert service.post("/other", content="{}").status_code == 404
    assert server.requests == []
    assert last_event(service.post("/lost", content="{}"))["error"] == "RepositoryNotFound"
