"""Simulated annealing on a priority list, guided by the side constraints of a user's model."""
