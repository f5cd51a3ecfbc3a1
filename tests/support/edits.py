"""A few files, and a change of every kind to them."""

from tests.support.git import executable, symlink

POEM = "".join(f"line {number}\n" for number in range(20))
FILES = {name: f"{name}\n" for name in ("top", "gone", "mode", "kind", "sub/file", "sub/deep/file")}

EDITS = {
    "top": "edited\n",
    "gone": None,
    "mode": executable("mode\n"),
    "kind": symlink("top"),
    "poem": None,
    "sub/poem": POEM + "more\n",
    "sub/file": None,
    "sub/file/below": "below\n",
    "sub/deep/file": "edited\n",
    "sub/new.txt": "new\n",
    "new/deep/file.txt": "",
    'odd "näme"\t': "odd\n",
    "with space": "space\n",
}
