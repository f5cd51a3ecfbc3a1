"""`Repository`, and the work that needs no network."""
