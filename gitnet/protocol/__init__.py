"""git's wire protocol, versions 0 and 2. Nothing here does I/O.

Requests are encoded to bytes, and parsers are fed the bytes of a response in chunks of any size.
A parser knows where its message ends, so it works on a stream that stays open. Read `pktline`
first, then `advertisement`, `ls_refs`, and the package `fetch`.
"""
