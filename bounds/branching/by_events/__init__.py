"""The tree of events: the tree by time, for any options and objective."""
