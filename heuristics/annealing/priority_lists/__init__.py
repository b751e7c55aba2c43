"""Simulated annealing on a priority list of all trucks, for any options and objective."""
