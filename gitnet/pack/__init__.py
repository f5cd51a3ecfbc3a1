"""Packs: entries, deltas, the idx, and the engines that resolve a pack while it arrives."""
