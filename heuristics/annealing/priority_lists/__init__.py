"""`search` by orders, for any options and objective."""
