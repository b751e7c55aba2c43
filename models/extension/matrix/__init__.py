"""A changed model as one matrix, and the engines that work on that."""
