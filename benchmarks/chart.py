"""Draw the wall times that `clone --json` saved as an SVG bar chart, on stdout."""

import argparse
import json
from collections.abc import Mapping, Sequence
from html import escape
from pathlib import Path
from typing import Any

from benchmarks.peers import ENGINES

_WIDTH, _LEFT, _LONGEST_BAR, _ROW = 640, 130, 370, 22


def draw(runs: Sequence[Mapping[str, Any]]) -> str:
    """One group of bars for each run, on a scale of its own."""
    shapes = []
    y = 0
    for run in runs:
        y += _ROW + 6
        shapes.append(f'<text x="12" y="{y}" font-weight="bold">{escape(run["title"])}</text>')
        peers = run["peers"]
        slowest = max(row["wall"] for row in peers.values())
        for peer, row in peers.items():
            y += _ROW
            name, colour = (f"gitnet, {peer}", "#0969da") if peer in ENGINES else (peer, "#afb8c1")
            length = round(_LONGEST_BAR * row["wall"] / slowest)
            label = f"{row['wall']:.2f} s"
            if "git" in peers and peer != "git":
                label += f" ({row['wall'] / peers['git']['wall']:.2f} &#215; git)"
            shapes += [
                f'<text x="{_LEFT - 8}" y="{y}" text-anchor="end">{escape(name)}</text>',
                f'<rect x="{_LEFT}" y="{y - 13}" width="{length}" height="16" fill="{colour}"/>',
                f'<text x="{_LEFT + length + 6}" y="{y}">{label}</text>',
            ]
    return "\n".join(
        [
            f'<svg xmlns="http://www.w3.org/2000/svg" width="{_WIDTH}" height="{y + 16}"'
            ' font-family="sans-serif" font-size="12">',
            "<title>Wall time of a clone; shorter is better</title>",
            '<rect width="100%" height="100%" fill="white"/>',
            *shapes,
            "</svg>\n",
        ]
    )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(prog="python -m benchmarks.chart", description=__doc__)
    parser.add_argument("runs", nargs="+", type=Path, metavar="FILE.json")
    print(draw([json.loads(path.read_text()) for path in parser.parse_args().runs]), end="")
