"""`search` by queues, for the paper's problem."""
