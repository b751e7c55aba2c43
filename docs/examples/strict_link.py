"""An outbound truck leaves only a moving time after each truck that feeds it is empty."""

import pyomo.environ as pyo


def extend(model):
    def rule(m, i, j):
        unless_unlinked = m.big_m * (1 - m.link[i, j])
        return m.departure[j] >= m.inbound_end[i] + m.moving_time - unless_unlinked

    model.strict_link = pyo.Constraint(model.pairs, rule=rule)
