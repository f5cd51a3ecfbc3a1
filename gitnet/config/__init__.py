"""git's config files: their syntax, where they live, and how a value is looked up."""
