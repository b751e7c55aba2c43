"""The tree by ranges: a range for each truck's start."""
