"""The routing rules SBR and DBR, which turn two truck sequences into a schedule.

`decoding` states the rules, on the arrays of `state` and with DBR's choice in `lot_choice`.
`batch` is a faster DBR for several candidates at once. `evaluation`, `scoring` and `in_numba` make
up the evaluator for a user's own heuristic, and `enumeration` tries every pair of sequences.
"""
