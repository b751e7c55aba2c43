"""The event tree: the chronological tree, for any options and objective."""
