import math

import crossdock


def anneal(instance, rng, trial, cooling=0.97):
    """Simulated annealing: swap two trucks of one side, and undo the swap if it is refused."""
    evaluate = crossdock.evaluator(instance, trial.routing)
    sides = instance.inbound_trucks, instance.outbound_trucks
    orders = [rng.permutation(len(trucks)) for trucks in sides]
    value = best = evaluate(*orders)
    trial.report(*orders)
    hot = 0.02 * value + 1
    while best > trial.lower_bound and (share := trial.share) < 1:
        order = orders[int(2 * rng.random())]
        a, b = rng.integers(len(order), size=2)
        order[a], order[b] = order[b], order[a]
        tried = evaluate(*orders)
        temperature = hot * cooling ** (100 * share)
        if tried <= value or rng.random() < math.exp((value - tried) / temperature):
            value = tried
        else:
            order[a], order[b] = order[b], order[a]
        if value < best:
            best = value
            trial.report(*orders)
