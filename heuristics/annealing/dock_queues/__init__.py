"""Simulated annealing on the queues of trucks at the docks, for the makespan."""
