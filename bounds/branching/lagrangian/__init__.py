"""The Lagrangian tree, for the makespan and the maximum tardiness."""
