"""The working tree, and the index that describes it.

A checkout flattens a tree into paths (`listing`), decides what happens to each path (`plan`),
writes the files (`checkout`, with `conversion` and `attributes`), and records them in the index
(`index`, `index_file`, and for large repositories `split_index` and `sparse_index`). `scan` goes
the other way, and compares the files with the index.

Paths are bytes, relative to the top of the working tree, with `/` between their components.
"""
