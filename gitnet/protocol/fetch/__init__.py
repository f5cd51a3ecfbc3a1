"""The messages of a fetch, and the negotiation that chooses what they say."""
