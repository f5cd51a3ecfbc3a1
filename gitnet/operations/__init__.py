"""Clone, fetch and their kin: each a short story, told with the rooms below."""
