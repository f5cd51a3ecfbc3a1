"""Repositories that are synced at once share one question for a login."""

from pathlib import Path

from tests.support import quirks
from tests.support.cli import gitnet
from tests.support.logins import PASSWORD, USER


def test_a_fleet_on_one_host_asks_and_stores_once(server, sample):
    server.use(quirks.require_login(USER, PASSWORD))
    urls = [server.url_of(sample.copy(server.root / f"{number}.git")) for number in range(4)]
    log = Path("asked").absolute()
    helper = f"!f() {{ echo $1 >> {log}; echo username={USER}; echo 'password={PASSWORD}'; }}; f"
    outcome = gitnet("-c", f"credential.helper={helper}", "mirror", *urls, "--into=m")
    assert outcome.code == 0, outcome.stdout
    assert log.read_text().split() == ["get", "store"]
