"""Keeps a fleet of bare mirrors in step with their upstreams."""
