"""pandas reads tables from Gitea through fsspec."""

from pathlib import Path

import pandas

from tests.support.git import Upstream
from tests.support.lfs import configure_git_lfs, oid_of, pointer_to
from tests.support.logins import with_login


def test_pandas_reads_a_csv_from_git_and_one_from_lfs(publish):
    configure_git_lfs()
    source, table = Upstream.create(Path("data.git").absolute()), b"n\n3\n4\n"
    oid = oid_of(table)
    stored = source.path / "lfs/objects" / oid[:2] / oid[2:4] / oid
    stored.parent.mkdir(parents=True)
    stored.write_bytes(table)
    source.commit(
        {
            ".gitattributes": "large.csv filter=lfs -text\n",
            "data/small.csv": "n\n1\n2\n",
            "data/large.csv": pointer_to(table),
        }
    )
    url = with_login(publish(source, lfs=True, private=True))
    assert pandas.read_csv(f"gitnet+{url}//data/small.csv")["n"].tolist() == [1, 2]
    large = pandas.read_csv(f"gitnet+{url}//data/large.csv", storage_options={"revision": "main"})
    assert large["n"].tolist() == [3, 4]
