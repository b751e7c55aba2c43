"""The `branching` bound: the trees of dock queues, and the prover that runs them."""
