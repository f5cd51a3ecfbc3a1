"""The reftable format for refs and reflogs. See git's Documentation/technical/reftable.

`blocks` and `table` read and write one file, `stack` keeps the list of files, and `refs` and
`writer` put the interface of the files backend on top.
"""
