"""Whatever happens upstream, gitnet and git fetch the same."""

import tempfile
from pathlib import Path

import pytest
from hypothesis import Phase, settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, rule, run_state_machine_as_test

from tests.support.examples import scaled
from tests.support.git import Upstream, run_git
from tests.support.pair import Pair
from tests.support.server import GitServer

pytestmark = pytest.mark.slow

# `a` and `a/b` cannot exist together, so a rename between them needs pruning.
BRANCHES = st.sampled_from(["a", "a/b", "c", "main"])
TAGS = st.sampled_from(["t1", "t2", "t3"])
CHANGES = st.one_of(
    st.tuples(st.sampled_from(["commit", "force_push", "delete_branch"]), BRANCHES),
    st.tuples(st.sampled_from(["branch", "merge", "rename"]), BRANCHES, BRANCHES),
    st.tuples(st.just("tag"), TAGS, BRANCHES, st.sampled_from([None, "Annotated"])),
    st.tuples(st.just("delete_tag"), TAGS),
)
FLAGS = ["", "--prune", "--tags", "--tags --force", "--prune --prune-tags", "--no-tags"]
SHALLOW_FLAGS = ["--depth=1", "--depth=2 --prune", "--deepen=1", "--unshallow"]


class Author:
    """Changes an upstream. A branch that does not exist is read as `main`, which always does."""

    def __init__(self, upstream: Upstream) -> None:
        self.upstream = upstream
        self.branches = {"main", "a"}
        self.edits = 0

    def commit(self, name: str, **parents: str) -> None:
        self.edits += 1
        self.upstream.commit({"file": f"{self.edits}\n"}, self._existing(name), **parents)

    def merge(self, name: str, other: str) -> None:
        self.commit(name, merge=self._ref(other))

    def force_push(self, name: str) -> None:
        history = self.upstream.git("rev-list", "-3", self._ref(name)).split()
        self.commit(name, parent=history[-1])

    def branch(self, name: str, at: str) -> None:
        if self._try("update-ref", f"refs/heads/{name}", self._ref(at)):
            self.branches.add(name)

    def rename(self, old: str, new: str) -> None:
        if old != "main" and self._try("branch", "-m", old, new):
            self.branches = self.branches - {old} | {new}

    def delete_branch(self, name: str) -> None:
        if name in self.branches - {"main"}:
            self.upstream.delete(f"refs/heads/{name}")
            self.branches.remove(name)

    def tag(self, name: str, at: str, message: str | None) -> None:
        self.upstream.tag(name, self._ref(at), message=message)

    def delete_tag(self, name: str) -> None:
        self.upstream.delete(f"refs/tags/{name}")

    def _existing(self, name: str) -> str:
        return name if name in self.branches else "main"

    def _ref(self, name: str) -> str:
        return f"refs/heads/{self._existing(name)}"

    def _try(self, *args: str) -> bool:
        return run_git(*args, cwd=self.upstream.path).returncode == 0


class Fetching(RuleBasedStateMachine):
    def __init__(
        self, server: GitServer, start: Upstream, clone_flags: str, successes: list[bool]
    ) -> None:
        super().__init__()
        self.successes = successes
        place = Path(tempfile.mkdtemp(dir=server.root))
        self.author = Author(start.copy(place / "upstream.git"))
        self.pair = Pair.clone(
            server.url_of(self.author.upstream), *clone_flags.split(), into=place
        )
        self.choices = FLAGS + SHALLOW_FLAGS if "--depth" in clone_flags else FLAGS

    @rule(changes=st.lists(CHANGES, min_size=2, max_size=5), data=st.data())
    def change_and_fetch(self, changes, data):
        for name, *arguments in changes:
            getattr(self.author, name)(*arguments)
        flags = data.draw(st.sampled_from(self.choices)).split()
        self.successes.append(self.pair.fetch(*flags, fails=None, table=False).code == 0)

    def teardown(self):
        self.pair.assert_sound()


@pytest.mark.parametrize("clone_flags", ["", "--mirror", "--depth=1 --no-single-branch"])
@pytest.mark.hypothesis
def test_each_fetch_of_a_changing_upstream_ends_like_git(server, protocol, upstream, clone_flags):
    for number in range(4):
        upstream.commit({"file": f"start {number}\n"})
    upstream.commit({"other": "a\n"}, "a", parent="main~2")
    upstream.tag("t1", "main~1", message="First")
    successes = []
    run_state_machine_as_test(
        lambda: Fetching(server, upstream, clone_flags, successes),
        settings=settings(max_examples=scaled(4), stateful_step_count=6, phases=[Phase.generate]),
    )
    assert sum(successes) > len(successes) / 2
