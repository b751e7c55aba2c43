"""The tree by prices, for a largest value: a trial value is a deadline for every truck."""
