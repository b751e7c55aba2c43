"""The Lagrangian tree, for a largest value: a trial value is a deadline for every truck."""
