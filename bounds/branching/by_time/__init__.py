"""The tree by time: both sides in order of time."""
