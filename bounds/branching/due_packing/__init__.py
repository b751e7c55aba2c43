"""The decision problem of identical parallel machines with deadlines.

Each job has a duration and a deadline, and may start at time 0 on any dock. The question is whether
all jobs can end by their deadlines. We call such an assignment of jobs to docks a packing, since
with equal deadlines the problem is bin packing. `energetic` is a quick necessary condition, and
`exact` decides the problem by one of the searches `by_jobs` and `by_docks`.
"""
