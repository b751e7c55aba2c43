"""Simulated annealing for truck handover with fixed flows, for the makespan."""
