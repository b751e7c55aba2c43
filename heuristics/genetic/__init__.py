"""The hybrid genetic algorithm (GA), its routing rules, and the baselines it is compared with.

All of them search over an inbound and an outbound truck sequence. `routing` turns such a pair into
a schedule, and `fitness` scores it. `evolution` and `operators` are the GA, `baselines` are NS and
TNLSM, and `repetitions` runs any of them several times.

"The paper" is "A Hybrid Genetic Algorithm for Integrated Truck Scheduling and Product Routing on
the Cross-Docking System with Multiple Receiving and Shipping Docks", Mathematical Problems in
Engineering, 2021, article 2026834. Its section 4 has the GA, and its section 5 the baselines.
"""
