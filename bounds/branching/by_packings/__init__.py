"""The tree by packings: each outbound truck's dock, and then both sides in order of time."""
