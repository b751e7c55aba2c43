"""The chronological tree: both sides in order of time."""
