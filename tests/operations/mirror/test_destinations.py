"""Where a mirror goes, and where it must not."""

from pathlib import Path

import pytest

from gitnet.config.values import Config
from gitnet.operations.mirror.sources import Listed, plan_fleet
from tests.support.compare import working_files
from tests.support.git import git
from tests.support.mirrors import INTO, sync


@pytest.mark.parametrize(
    ("address", "name"),
    [
        ("https://example.com/team/app", "example.com/team/app.git"),
        ("https://ann:pw@Example.COM:443/team/app.git/", "example.com/team/app.git"),
        ("https://example.com:8443/my%20app/.git", "example.com_8443/my app.git"),
        ("http://[::1]:81/app", "__1_81/app.git"),
    ],
)
def test_a_mirror_is_named_after_its_host_and_path(address, name):
    (member,) = plan_fleet([Listed(address, None)], "mirrors", Config([]))
    assert member.name == name


@pytest.mark.parametrize(
    "obstacle", ["file", "file above", "directory", "clone", "other mirror", "link", "mirror above"]
)
def test_what_is_in_the_way_is_reported_and_left_untouched(url, app, obstacle):
    path = INTO / "above/here"
    INTO.mkdir()
    match obstacle:
        case "file" | "directory" | "file above":
            file = {"file": path, "directory": path / "notes", "file above": path.parent}[obstacle]
            file.parent.mkdir(parents=True, exist_ok=True)
            file.write_text("mine")
        case "clone":
            git("clone", "--bare", url, path)
        case "other mirror" | "mirror above":
            git("clone", "--mirror", app.path, path if obstacle == "other mirror" else path.parent)
        case "link":
            Path("outside").mkdir()
            path.parent.symlink_to("../outside")
    Path("list").write_text(f"{url} above/here\n")
    before = working_files(Path.cwd())
    assert "above" in sync("--from", "list")[url]["error"]
    assert working_files(Path.cwd()) == before
