"""`search` by links, for whole trucks with fixed flows."""
