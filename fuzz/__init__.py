"""Fuzzes the parsers. Only a `GitnetError` may come out of any of them."""
