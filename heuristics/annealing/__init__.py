"""The method `search`: simulated annealing, with a folder for each encoding of a schedule.

`chain.py` has what they share, and is the place to start reading.
"""
