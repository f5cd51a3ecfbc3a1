"""Carries bytes to and from a host. This is the only package that imports httpx.

From the top down, each part imports only those below it:

    http/          git's smart HTTP and the LFS API: requests, redirects, errors
    credentials/   where credentials come from: the URL, the environment, .netrc, helpers
    policy         which URLs may be used
    context        what all requests of one call share
    network/       the connections, which outlive a call
    base, url, auth_schemes, cookie_jar, retries
"""
