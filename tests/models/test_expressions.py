import sys
from concurrent.futures import ThreadPoolExecutor

import pyomo.environ as pyo

from crossdock.models.extension.expressions import mutable_parameters_in, variables_in


def test_two_threads_may_look_into_expressions_at_once():
    def count(size):
        model = pyo.ConcreteModel()
        model.x = pyo.Var(range(size))
        model.p = pyo.Param(range(size), initialize=1, mutable=True)
        model.e = pyo.Expression(range(size), rule=lambda m, n: m.p[n] * m.x[n] ** 2)
        total = sum(model.e.values())
        return {len(f(total)) for _ in range(50) for f in (variables_in, mutable_parameters_in)}

    interval = sys.getswitchinterval()
    sys.setswitchinterval(1e-5)
    try:
        with ThreadPoolExecutor(2) as pool:
            assert list(pool.map(count, [200, 300])) == [{200}, {300}]
    finally:
        sys.setswitchinterval(interval)
