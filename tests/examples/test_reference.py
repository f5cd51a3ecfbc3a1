"""The tables and links of the docs keep up with what they describe."""

import re
from dataclasses import asdict

import gitnet
from tests.examples.pages import PAGES, TOP

UNITS = {"": 1, "MiB": 1 << 20, "GiB": 1 << 30}


def rows_under(heading):
    section = (TOP / "docs/api.md").read_text("utf-8").split(f"\n## {heading}\n")[1]
    return dict(re.findall(r"^\| `(\w+)` \| (.*?) \|", section.split("\n## ")[0], re.MULTILINE))


def anchors_of(page):
    headings = re.findall(r"^#+ (.*)", page.read_text("utf-8"), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings}


def test_the_table_of_limits_has_each_with_its_default():
    documented = {}
    for name, default in rows_under("Resource limits").items():
        number, _, unit = default.partition(" ")
        documented[name] = int(number.replace(",", "")) * UNITS[unit]
    assert documented == asdict(gitnet.Limits())


def test_the_table_of_errors_has_each_kind():
    classes = filter(lambda it: isinstance(it, type), (getattr(gitnet, n) for n in gitnet.__all__))
    errors = {kind.__name__ for kind in classes if issubclass(kind, gitnet.GitnetError)}
    assert {"GitnetError", *rows_under("Errors")} == errors


def test_each_link_within_the_project_leads_somewhere():
    for page in [*PAGES, TOP / "fixtures/README.md"]:
        for path, anchor in re.findall(r"\]\(([\w./-]*)(?:#([\w-]+))?\)", page.read_text("utf-8")):
            target = page.parent / path if path else page
            assert target.exists(), f"{page.name}: {path}"
            assert not anchor or anchor in anchors_of(target), f"{page.name}: {path}#{anchor}"
