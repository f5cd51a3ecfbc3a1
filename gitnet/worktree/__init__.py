"""The working files, and the index that describes them."""
